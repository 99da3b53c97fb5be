"""Random scenes on several leads, whose fetal truth is a scalp lead and not what the belt sees."""

from collections.abc import Mapping

import numpy as np

from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from firmware_bridge.simulation.heart import LeadField, random_fetus, random_mother
from firmware_bridge.simulation.rhythm import make_rhythm
from training.data.interference import interference, log_uniform, replay
from training.data.labour import Annotated
from training.data.library import Library
from training.data.scenes import SCENE, make_scene

SAMPLES = SCENE + RATE_HZ
LABOUR, ADULTS = 0.3, 0.25  # the shares of scenes with a real mother
NO_FETUS_SHARE = 0.15  # of the others have no fetus
FETAL_OVER_NOISE = (2.8, 30.0)  # peak over RMS, on the best lead
MOTHER_OVER_FETUS = (0.8, 25.0)
_TIMES_S = np.arange(SAMPLES) / RATE_HZ


def belt_scene(
    rng: np.random.Generator, library: Library, scalps: Mapping[str, Floats], leads: int
) -> Floats:
    """From a labour record, disguised, or with a simulated fetus. `scalps` are by the records' names."""
    kind = rng.random()
    if kind < LABOUR and library.pregnancies:
        record = library.pregnancies[rng.integers(len(library.pregnancies))]
        return _disguised(rng, library, record, scalps[record.name], leads)
    mother = _adult(rng, library, leads) if kind > 1 - ADULTS and library.adults else _mother(rng, leads)
    fetal, scalp, beats_s = _fetus(rng, leads)
    if rng.random() < NO_FETUS_SHARE:
        fetal, scalp, beats_s = 0 * fetal, 0 * scalp, beats_s[:0]
    noise = _noise(rng, library, leads) / log_uniform(rng, *FETAL_OVER_NOISE)
    return _scene(fetal + mother * log_uniform(rng, *MOTHER_OVER_FETUS) + noise, scalp, beats_s)


def labour_scene(rng: np.random.Generator, record: Annotated, scalp: Floats, leads: int) -> Floats:
    """A stretch of a labour record's first leads, as it is."""
    (samples, scalp), beats_s = _stretch(rng, record, (record.leads[:leads], scalp[None]), speed=1.0)
    return _scene(samples, scalp, beats_s)


def _scene(samples: Floats, scalp: Floats, beats_s: Floats) -> Floats:
    truth = np.broadcast_to(scalp / (np.abs(scalp).max() or 1.0) * samples.std(), samples.shape)
    return make_scene(samples, truth, np.zeros_like(samples), beats_s)


def _replayed(rows: Floats, start: int, speed: float) -> Floats:
    return np.array(
        [replay(row[start : start + int(SAMPLES * speed) + 2], 0, speed, SAMPLES) for row in rows]
    )


def _stretch(
    rng: np.random.Generator, record: Annotated, parts: tuple[Floats, ...], speed: float
) -> tuple[list[Floats], Floats]:
    """The parts of a record and its beats, over a random stretch that is annotated throughout."""
    length = int(SAMPLES * speed) + 2
    unlabelled = np.cumsum(~record.labelled)
    start = int(rng.choice(np.flatnonzero(unlabelled[length:] == unlabelled[:-length])))
    return [_replayed(part, start, speed) for part in parts], (record.beats_s - start / RATE_HZ) / speed


def _disguised(
    rng: np.random.Generator, library: Library, record: Annotated, scalp: Floats, leads: int
) -> Floats:
    """Other electrode places, another pace, a smaller fetus and more noise: there are only four women."""
    parts = record.leads, record.background, record.fetal, scalp[None]
    (whole, background, fetal, scalp), beats_s = _stretch(rng, record, parts, log_uniform(rng, 0.8, 1.35))
    mixing = np.eye(leads, len(whole)) + rng.normal(0, log_uniform(rng, 0.03, 1.0), (leads, len(whole)))
    kept = log_uniform(rng, 0.3, 1.0)
    noise = _noise(rng, library, leads) * kept * np.abs(mixing @ fetal).max() / log_uniform(rng, 5, 100)
    return _scene(mixing @ (background + kept * (whole - background)) + noise, scalp, beats_s)


def _mother(rng: np.random.Generator, leads: int) -> Floats:
    bpm = rng.uniform(55, 110) if rng.random() < 0.8 else rng.uniform(45, 170)
    ectopics = rng.uniform(0, 0.3) * (rng.random() < 0.15)
    rhythm = make_rhythm(rng, bpm, _TIMES_S[-1], variability=log_uniform(rng, 0.004, 0.08), ectopics=ectopics)
    heart = random_mother(rng, rhythm)
    return (
        LeadField.random(rng, heart, leads, 1.0, rng.uniform(0.15, 0.5))
        .of(heart.dipole(_TIMES_S), _TIMES_S)
        .T
    )


def _adult(rng: np.random.Generator, library: Library, leads: int) -> Floats:
    database = library.adults[rng.integers(len(library.adults))]
    record = database[rng.integers(len(database))]
    speed = min(log_uniform(rng, 0.9, 1.5), (record.shape[1] - 3) / SAMPLES)
    start = int(rng.integers(record.shape[1] - int(SAMPLES * speed) - 1))
    mixed = rng.standard_normal((leads, len(record))) @ _replayed(record, start, speed)
    return mixed / (np.abs(mixed).max() or 1.0)


def _fetus(rng: np.random.Generator, leads: int) -> tuple[Floats, Floats, Floats]:
    """The leads, the beats as seen along the R wave's own axis, and their times."""
    bpm = rng.normal(140, 14) if rng.random() < 0.7 else rng.uniform(55, 230)
    course = (0.0, bpm), (_TIMES_S[-1], float(np.clip(bpm * np.exp(rng.normal(0, 0.1)), 52, 235)))
    heart = random_fetus(
        rng, make_rhythm(rng, course, _TIMES_S[-1], variability=log_uniform(rng, 0.002, 0.03))
    )
    dipole = heart.dipole(_TIMES_S)
    seen = LeadField.random(rng, heart, leads, 1.0, rng.uniform(0.15, 0.5)).of(dipole, _TIMES_S).T
    return seen, dipole[:, 0], heart.rhythm.times_s


def _noise(rng: np.random.Generator, library: Library, leads: int) -> Floats:
    """Each electrode's own, of unequal size, and the reference electrode's, which all leads share."""
    *own, shared = (interference(rng, library, SAMPLES) for _ in range(leads + 1))
    sizes = np.exp(np.abs(rng.normal(0, 0.5, (leads, 1))))
    share = rng.uniform(0, 0.8)
    return np.sqrt(1 - share) * sizes * own + np.sqrt(share) * rng.normal(1, 0.5, (leads, 1)) * shared
