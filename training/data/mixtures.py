"""Random single-lead signals whose parts are known: a mother, perhaps a fetus, and interference."""

from dataclasses import dataclass, replace

import numpy as np

from edge.dsp.arrays import cut
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from firmware_bridge.simulation.heart import (
    SHAPE_TIMES_S,
    Heart,
    LeadField,
    random_fetus,
    random_mother,
    widened,
)
from firmware_bridge.simulation.rhythm import Rhythm
from training.data.interference import interference, log_uniform, replay
from training.data.labour import BEAT_AFTER, BEAT_BEFORE, Annotated
from training.data.library import Library
from training.data.rhythms import fetal_rhythm, maternal_rhythm

# Each is drawn from one of two ranges, so that the hard end, where there is most to learn, is well stocked.
FETAL_OVER_NOISE = ((1.4, 4.0), (3.0, 25.0))  # peak over RMS
MOTHER_OVER_FETUS = ((0.6, 30.0), (20.0, 150.0))
_TRIES = 20  # to find a stretch of a recording that is annotated throughout


@dataclass(frozen=True)
class Mixture:
    """Samples at `RATE_HZ`, before the engine's filter."""

    fetal: Floats
    maternal: Floats
    """From a real recording, this holds its noise too."""
    noise: Floats
    beats_s: Floats
    maternal_beats_s: Floats | None = None

    @property
    def lead(self) -> Floats:
        return self.fetal + self.maternal + self.noise


def random_mixture(rng: np.random.Generator, library: Library, count: int) -> Mixture:
    """`count` samples, or fewer when the draw is a short adult recording."""
    kind = rng.random()
    if kind < 0.38 and library.pregnancies:
        record = library.pregnancies[rng.integers(len(library.pregnancies))]
        if mixture := from_pregnancy(rng, library, record, count, own_fetus=kind < 0.17):
            return mixture
    maternal_beats_s = None
    if kind > 0.75 and library.adults:
        # A real adult brings noise of its own, which at the largest ratios would bury any fetus.
        maternal, absent = _real_adult(rng, library, count) * log_uniform(rng, *MOTHER_OVER_FETUS[0]), 0.25
    else:
        towering = rng.random() < 0.33
        maternal, maternal_beats_s = _simulated_mother(rng, count, steady=towering)
        maternal, absent = maternal * log_uniform(rng, *MOTHER_OVER_FETUS[towering]), 0.08
    count = len(maternal)
    fetal, beats_s = simulated_fetus(rng, library, count)
    noise = interference(rng, library, count) / log_uniform(rng, *FETAL_OVER_NOISE[rng.random() < 0.5])
    if rng.random() < absent:
        fetal, beats_s, noise = 0 * fetal, beats_s[:0], noise * log_uniform(rng, 0.1, 3)
    return Mixture(fetal, maternal, noise, beats_s, maternal_beats_s)


def lead_weights(rng: np.random.Generator, leads: int) -> Floats:
    return np.eye(leads)[rng.integers(leads)] if rng.random() < 0.4 else rng.standard_normal(leads)


def usual_height(signal: Floats) -> float:
    """The usual height of the beats."""
    chunks = np.array_split(np.abs(signal), max(1, len(signal) // (2 * RATE_HZ)))
    return float(np.median([chunk.max() for chunk in chunks])) or 1.0


def from_pregnancy(
    rng: np.random.Generator, library: Library, record: Annotated, count: int, own_fetus: bool
) -> Mixture | None:
    """A mixture of a real recording's leads, stretched in time, with its own fetus or another."""
    speed = log_uniform(rng, 0.72, 1.3)
    length = int(count * speed) + 2
    for start in rng.integers(max(1, record.leads.shape[1] - length), size=_TRIES):
        if record.labelled[start : start + length].sum() == length:
            break
    else:
        return None
    weights = lead_weights(rng, len(record.leads))
    lead, fetal, background = (
        replay(weights @ part[:, start : start + length], 0, speed, count)
        for part in (record.leads, record.fetal, record.background)
    )
    peak = usual_height(fetal)
    noise = interference(rng, library, count) * peak / log_uniform(rng, 1.8, 25)
    if not own_fetus:
        other, beats_s = simulated_fetus(rng, library, count)
        size = log_uniform(rng, 0.4, 2)
        return Mixture(other * peak * size, background, noise * min(size, 1) * 0.7, beats_s)
    beats_s = (record.beats_s - start / RATE_HZ) / speed
    beats_s = beats_s[(beats_s >= 0) & (beats_s < count / RATE_HZ)]
    kept = log_uniform(rng, 0.3, 1) if rng.random() < 0.5 else 1.0  # labour is late, so the fetus is large
    return Mixture(kept * fetal, background + kept * (lead - fetal - background), kept * noise, beats_s)


def _real_adult(rng: np.random.Generator, library: Library, count: int) -> Floats:
    database = library.adults[rng.integers(len(library.adults))]
    record = database[rng.integers(len(database))]
    speed = min(log_uniform(rng, 0.9, 1.6), record.shape[1] / (8.2 * RATE_HZ))
    count = min(count, int(record.shape[1] / speed) - 2)
    length = int(count * speed) + 2
    start = rng.integers(record.shape[1] - length + 1)
    piece, weights = record[:, start : start + length], lead_weights(rng, len(record))
    if rng.random() < 0.25:  # as the combiner would weigh them, bringing out the faint components
        powers, components = np.linalg.eigh(np.cov(piece))
        weights = components @ (weights / np.sqrt(powers + 1e-3 * powers.mean()))
    lead = replay(weights @ piece, 0, speed, count)
    return lead / usual_height(lead)


def _seen(rng: np.random.Generator, heart: Heart, count: int, sway: float = 1.0) -> Floats:
    times_s = np.arange(count) / RATE_HZ
    view = LeadField.random(rng, heart, 1, 1.0, rng.uniform(0.15, 0.5))
    return replace(view, sway=sway * view.sway).of(heart.dipole(times_s), times_s)[:, 0]


def _within(beats_s: Floats, count: int) -> Floats:
    return beats_s[(beats_s >= 0) & (beats_s < count / RATE_HZ)]


def _simulated_mother(rng: np.random.Generator, count: int, steady: bool) -> tuple[Floats, Floats]:
    """A `steady` one changes little from beat to beat, so that a fetus far smaller can still be found."""
    rhythm, pattern = maternal_rhythm(rng, count / RATE_HZ)
    heart = random_mother(rng, rhythm, pattern)
    change = log_uniform(rng, 0.05, 0.5) if steady else 1.0
    lead = _seen(rng, replace(heart, stretches=heart.stretches**change), count, change)
    if rng.random() < 0.04:  # a pacemaker's spikes: narrow, regular and not a fetus
        spikes_s = (
            rhythm.times_s - rng.uniform(0.03, 0.2) + rng.normal(0, rng.uniform(0, 0.01), len(heart.gains))
        )
        spikes = (_within(spikes_s, count - 1) * RATE_HZ).astype(int)
        lead[spikes] += rng.normal(0, 1) * rng.uniform(0.5, 1, len(spikes))
    return lead, _within(rhythm.times_s, count)


def simulated_fetus(rng: np.random.Generator, library: Library, count: int) -> tuple[Floats, Floats]:
    heart = fetal_heart(rng, library, fetal_rhythm(rng, count / RATE_HZ))
    return _seen(rng, heart, count), _within(heart.rhythm.times_s[heart.gains > 0], count)


def fetal_heart(rng: np.random.Generator, library: Library, rhythm: Rhythm) -> Heart:
    wide = rng.random() < 0.3
    if rng.random() < 0.4 and library.pregnancies:
        shape = _real_shape(rng, library.pregnancies[rng.integers(len(library.pregnancies))])
        heart = Heart.of(rng, rhythm, shape, widened(rng, shape) if wide else shape, rng.uniform(0.02, 0.1))
    else:
        heart = random_fetus(rng, rhythm, wide)
    if rng.random() < 0.05:  # a heart that stops, or comes into view: rhythm alone must not carry it on
        heart.gains[(rhythm.times_s > rng.uniform(0, rhythm.times_s[-1])) == (rng.random() < 0.7)] = 0
    return heart


def _real_shape(rng: np.random.Generator, record: Annotated) -> Floats:
    """A recording's averaged beat on its leads, often narrowed to that of a younger heart."""
    places = np.round(record.beats_s[rng.integers(len(record.beats_s), size=8)] * RATE_HZ).astype(int)
    beat = np.nan_to_num(cut(record.fetal, places, BEAT_BEFORE, BEAT_AFTER)).mean(axis=0)
    times_s = np.arange(-BEAT_BEFORE, BEAT_AFTER) / RATE_HZ * rng.uniform(0.6, 1.3)
    return np.stack([np.interp(SHAPE_TIMES_S, times_s, lead, 0, 0) for lead in beat], axis=1) + 1e-9
