"""Scenes from a user's own recordings."""

import numpy as np

from firmware_bridge.blocks import Floats
from training.data.interference import interference, log_uniform, replay
from training.data.library import Library
from training.data.mixtures import Mixture, from_pregnancy, lead_weights, simulated_fetus
from training.data.own import Own, noise_rms
from training.data.scenes import MIXTURE, received_scene

OWN_FETUS = 0.7  # of the scenes from a pregnancy; the rest put a fetus of any rhythm in its place
ADULT_NO_FETUS_SHARE = 0.35  # of the scenes from an adult
FETAL_OVER_NOISE = (1.4, 12.0)  # peak over the RMS of the noise, artefacts included
ADDED_NOISE = (0.08, 2.0)  # over hers: an artefact that is half buried is the likeliest to pass for a fetus
SPEED = (0.85, 1.18)  # an artefact is learned by its shape, at rates near its own
_FASTEST = 1.3  # at which `from_pregnancy` plays


def own_scene(rng: np.random.Generator, own: Own, library: Library) -> Floats:
    """`library` lends real fetal beats and more noise. Longer stretches are drawn from more often."""
    if own.pregnancies and (not own.backgrounds or rng.random() < 0.5):
        record = own.pregnancies[_by_length(rng, [one.leads for one in own.pregnancies])]
        count = min(MIXTURE, int((record.leads.shape[1] - 3) / _FASTEST))
        mixture = from_pregnancy(rng, library, record, count, own_fetus=rng.random() < OWN_FETUS)
        assert mixture, "a stretch is labelled throughout"
    else:
        mixture = _over_adult(rng, library, own.backgrounds[_by_length(rng, own.backgrounds)])
    return received_scene(rng, mixture)


def _by_length(rng: np.random.Generator, stretches: list[Floats]) -> int:
    lengths = np.array([one.shape[1] for one in stretches])
    return int(rng.choice(len(lengths), p=lengths / lengths.sum()))


def _over_adult(rng: np.random.Generator, library: Library, leads: Floats) -> Mixture:
    """The same background comes with and without a fetus, so that it says nothing about one."""
    speed = log_uniform(rng, *SPEED)
    count = min(MIXTURE, int((leads.shape[1] - 3) / speed))
    length = int(count * speed) + 2
    start = rng.integers(leads.shape[1] - length + 1)
    adult = replay(lead_weights(rng, len(leads)) @ leads[:, start : start + length], 0, speed, count)
    rms = float(noise_rms(adult[None])[0])
    added = log_uniform(rng, *ADDED_NOISE)
    noise = interference(rng, library, count) * rms * added
    if rng.random() < ADULT_NO_FETUS_SHARE:
        return Mixture(np.zeros(count), adult, noise, np.zeros(0))
    fetal, beats_s = simulated_fetus(rng, library, count)
    return Mixture(
        fetal * rms * np.hypot(1, added) * log_uniform(rng, *FETAL_OVER_NOISE), adult, noise, beats_s
    )
