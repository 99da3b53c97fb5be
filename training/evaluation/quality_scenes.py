"""Streams on which the quality figure is fitted and checked: every rhythm, on one lead and on belts."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import condition_whole
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.models.features import high_pass
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from firmware_bridge.simulation.heart import Heart, LeadField, random_mother
from firmware_bridge.simulation.pulses import footfalls
from firmware_bridge.simulation.rhythm import Rhythm, make_rhythm
from training.data.interference import interference, log_uniform
from training.data.library import Library
from training.data.mixtures import fetal_heart, random_mixture, usual_height
from training.data.rhythms import (
    deceptive_rhythm,
    eventful_rhythm,
    fetal_rhythm,
    maternal_rhythm,
    slowing_rhythm,
)

SCENE_S, FALL_S = 28, 44  # a fall needs time for the heart to be known first
FAINT, CLEAR = (4, 20), (12, 60)  # the fetal peak over the median size of the residual


Stream = tuple[Floats, Floats]
"""Samples × leads at `RATE_HZ`, and the true fetal beats."""


def quality_scenes(library: Library, count: int, seed: int, leads: int = 1) -> Iterator[Stream]:
    """Each has at least `leads` leads."""
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        kind = rng.random()
        if number % 6 == 5:
            yield with_fetus(rng, library, eventful_rhythm, CLEAR, leads)
        elif number % 6 == 2:
            rhythm = partial(slowing_rhythm, traces=library.traces)
            yield with_fetus(rng, library, rhythm, FAINT, max(leads, int(rng.choice([1, 4]))), FALL_S)
        elif number % 36 == 0:
            yield _walking(rng, library, leads)
        elif kind < 0.45 and leads == 1:
            mixture = random_mixture(rng, library, SCENE_S * RATE_HZ)
            yield mixture.lead[:, None], mixture.beats_s
        elif kind < 0.3:
            yield with_fetus(rng, library, fetal_rhythm, FAINT, leads)
        elif 0.45 <= kind < 0.85:
            yield with_fetus(rng, library, deceptive_rhythm, FAINT, leads)
        else:
            yield _belt(rng, library, leads)


def steady_rhythm(rng: np.random.Generator, duration_s: float) -> Rhythm:
    return make_rhythm(rng, rng.normal(140, 12), duration_s, breath_hz=0.1)


def without_fetus(
    rng: np.random.Generator, library: Library, leads: int, duration_s: int = SCENE_S
) -> Stream:
    """A mother and interference."""
    maternal = _maternal(rng, library, leads, duration_s)
    chosen = (rng.integers(maternal.shape[1]) + np.arange(leads)) % maternal.shape[1]
    noisy = [
        lead + usual_height(lead) * log_uniform(rng, 0.003, 0.06) * interference(rng, library, len(lead))
        for lead in maternal.T[chosen]
    ]
    return np.stack(noisy, axis=1), np.zeros(0)


def with_fetus(
    rng: np.random.Generator,
    library: Library,
    rhythm: Callable[[np.random.Generator, float], Rhythm],
    sizes: tuple[float, float],
    leads: int,
    duration_s: int = SCENE_S,
) -> Stream:
    """`sizes` is the range of the fetal peak over the median size of the residual."""
    samples, _ = without_fetus(rng, library, leads, duration_s)
    count, noise = len(samples), _residual_size(samples)
    heart = fetal_heart(rng, library, rhythm(rng, count / RATE_HZ))
    return samples + noise * log_uniform(rng, *sizes) * _view(rng, heart, count, leads), _beats_s(
        heart, count
    )


def _residual_size(samples: Floats) -> float:
    filtered = zero_gaps(condition_whole(samples, RATE_HZ))
    return float(np.median(np.abs(high_pass(cancel_maternal(filtered, detect_maternal(filtered).beats)))))


def _walking(rng: np.random.Generator, library: Library, leads: int) -> Stream:
    samples, no_beats = without_fetus(rng, library, leads)
    ring = rng.uniform(0.3, 0.7), rng.uniform(16, 28), rng.uniform(0.012, 0.035)
    steps = footfalls(rng, np.arange(len(samples)) / RATE_HZ, *ring)[:, None] * rng.uniform(0.3, 1, leads)
    return samples + _residual_size(samples) * log_uniform(rng, FAINT[0], CLEAR[1]) * steps, no_beats


def _beats_s(heart: Heart, count: int) -> Floats:
    beats_s = heart.rhythm.times_s[heart.gains > 0]
    return beats_s[(beats_s >= 0) & (beats_s < count / RATE_HZ)]


def _belt(rng: np.random.Generator, library: Library, least_leads: int) -> Stream:
    maternal = _maternal(rng, library, least_leads)
    maternal = maternal / max(map(usual_height, maternal.T))
    count, leads = maternal.shape
    size = log_uniform(rng, 0.02, 1)
    noise = np.stack([interference(rng, library, count) * log_uniform(rng, 1, 2) for _ in range(leads)], 1)
    samples = maternal + noise * size / log_uniform(rng, 2, 40)
    if rng.random() < 0.45:
        return samples, np.zeros(0)
    heart = fetal_heart(rng, library, fetal_rhythm(rng, count / RATE_HZ))
    fetal = _view(rng, heart, count, leads)
    if rng.random() < 0.3:  # the fetus turns
        turned = np.clip((np.arange(count) - rng.integers(count)) / (2 * RATE_HZ), 0, 1)[:, None]
        fetal += turned * (_view(rng, heart, count, leads) - fetal)
    return samples + size * fetal, _beats_s(heart, count)


def _maternal(
    rng: np.random.Generator, library: Library, least_leads: int, duration_s: int = SCENE_S
) -> Floats:
    while (maternal := _any_maternal(rng, library, least_leads, duration_s)).shape[1] < least_leads:
        pass
    return maternal


def _any_maternal(
    rng: np.random.Generator, library: Library, simulated_leads: int, duration_s: int
) -> Floats:
    """A real adult, a real abdomen without its fetus, or a simulated mother."""
    kind, count = rng.random(), duration_s * RATE_HZ
    if kind < 0.35 and library.adults and duration_s == SCENE_S:  # most are too short for more
        database = library.adults[rng.integers(len(library.adults))]
        record = database[rng.integers(len(database))]
        record = record[np.sort(rng.permutation(len(record))[: rng.integers(2, 9)])]
    elif kind < 0.6 and library.pregnancies:
        pregnancy = library.pregnancies[rng.integers(len(library.pregnancies))]
        start = rng.integers(pregnancy.background.shape[1] - count)
        if pregnancy.labelled[start : start + count].all():
            return pregnancy.background[:, start : start + count].T
        return _any_maternal(rng, library, simulated_leads, duration_s)
    else:
        rhythm, pattern = maternal_rhythm(rng, duration_s)
        return _view(
            rng, random_mother(rng, rhythm, pattern), count, max(simulated_leads, int(rng.integers(2, 6)))
        )
    start = rng.integers(max(1, record.shape[1] - count))
    return record[:, start : start + count].T


def _view(rng: np.random.Generator, heart: Heart, count: int, leads: int) -> Floats:
    times_s = np.arange(count) / RATE_HZ
    return LeadField.random(rng, heart, leads, 1.0, rng.uniform(0.15, 0.5)).of(heart.dipole(times_s), times_s)
