"""A signal and its truth, put through the engine's own front end, so that what is trained is what runs."""

import numpy as np

from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import FILTER, HALF_TAPS, condition_whole
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from training.data.library import Library
from training.data.mixtures import Mixture, random_mixture

SCENE = 8 * RATE_HZ
PARTS = ("lead", "residual", "fetal", "maternal", "beat_distance")
"""A scene is these × leads × `SCENE` samples. The last is the distance to a fetal beat, in samples."""
_FAR = 1000.0
MIXTURE = 16 * RATE_HZ
"""The signal from which a scene is made: the engine learns the mother's beat from this much."""


def make_scene(
    samples: Floats, fetal: Floats, maternal: Floats, beats_s: Floats, maternal_beats_s: Floats | None = None
) -> Floats:
    """The end of raw leads × samples at `RATE_HZ`, scaled so that the residual's RMS is 1.

    The mother's beats are found as the engine finds them, unless they are given.
    """
    end = samples.shape[1] - min(HALF_TAPS, samples.shape[1] - SCENE)  # where the filter still has signal
    lead = condition_whole(samples.T, RATE_HZ)[:, :end]
    mother = detect_maternal(lead).beats if maternal_beats_s is None else np.round(maternal_beats_s * RATE_HZ)
    residual = cancel_maternal(lead, mother[mother < end - 20].astype(int))
    truths = [
        np.array([np.convolve(row, FILTER, "same") for row in part])[:, :end] for part in (fetal, maternal)
    ]
    signals = zero_gaps(np.stack([lead, residual, *truths])[..., -SCENE:])
    signals /= np.sqrt(np.mean(signals[1] ** 2)) or 1.0

    places = np.arange(end - SCENE, end)
    beats = np.concatenate([[-_FAR], beats_s * RATE_HZ, [end + RATE_HZ + _FAR]])
    following = np.searchsorted(beats, places)
    distance = np.minimum(np.minimum(places - beats[following - 1], beats[following] - places), _FAR)
    return np.concatenate([signals, np.broadcast_to(distance, (1, *signals.shape[1:]))])


def random_scene(rng: np.random.Generator, library: Library) -> Floats:
    return received_scene(rng, random_mixture(rng, library, MIXTURE))


def received_scene(rng: np.random.Generator, mixture: Mixture) -> Floats:
    """A mixture as a board and its link might deliver it."""
    parts = np.stack([mixture.lead, mixture.fetal, mixture.maternal])
    if rng.random() < 0.1:  # a board with a narrow band, such as Movesense's 40 Hz
        offsets = np.arange(-20, 21)
        taps = np.sinc(offsets * 2 * rng.uniform(35, 60) / RATE_HZ) * np.hanning(len(offsets))
        parts = np.array([np.convolve(part, taps / taps.sum(), "same") for part in parts])
    if rng.random() < 0.08:  # lost packets
        for start in rng.integers(parts.shape[1], size=rng.integers(2, 16)):
            parts[0, start : start + rng.integers(2, 25)] = np.nan
    if rng.random() < 0.04:  # a gap
        start = rng.integers(parts.shape[1])
        stop = start + rng.integers(50, 1200)
        parts[0, start:stop], parts[1:, start:stop] = np.nan, 0
        beats_s = mixture.beats_s[(mixture.beats_s < start / RATE_HZ) | (mixture.beats_s > stop / RATE_HZ)]
    else:
        beats_s = mixture.beats_s
    # With several leads the engine knows the mother's beats better than one lead shows them.
    known = mixture.maternal_beats_s if rng.random() < 0.3 else None
    return make_scene(parts[:1], parts[1:2], parts[2:], beats_s, known)
