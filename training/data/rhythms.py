"""Random rhythms for scenes.

Abnormal ones are far commoner here than in life, at every level of noise. A network that has mostly met
steady hearts draws the beats that it expects, and so makes a sick heart look well.
"""

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.simulation.patterns import PATTERNS
from firmware_bridge.simulation.rhythm import Rhythm, make_rhythm
from firmware_bridge.simulation.scenario import Bpm
from training.data.interference import log_uniform
from training.data.traces import TO_BPM, TRACE_HZ

FETAL_BPM = (29.0, 335.0)
IRREGULAR, ANY_RATE, ABRUPT = 0.26, 0.2, 0.07  # shares of fetal rhythms; the rest are near 140 bpm
MATERNAL_PATTERNS = {
    "sinus": 0.86,
    "fibrillation": 0.06,
    "flutter": 0.05,
    "bigeminy": 0.02,
    "trigeminy": 0.01,
}
_IRREGULAR_PATTERNS = [name for name in PATTERNS if name != "sinus"]


def deceptive_rhythm(rng: np.random.Generator, duration_s: float) -> Rhythm:
    """One that a few beats added or left out would turn into a normal rhythm; or that normal rhythm."""
    bpm, pattern = rng.normal(140, 12), "sinus"
    if (kind := rng.random()) < 0.55:
        pattern = str(
            rng.choice([name for name in _IRREGULAR_PATTERNS if name not in ("flutter", "fibrillation")])
        )
    elif kind < 0.8:
        bpm *= rng.choice((0.28, 0.33, 0.4, 0.5, 0.67, 2.0))
    ectopics = rng.uniform(0.03, 0.25) * (kind > 0.92)
    return make_rhythm(rng, bpm, duration_s, ectopics=ectopics, breath_hz=0.1, pattern=pattern)


def eventful_rhythm(rng: np.random.Generator, duration_s: float) -> Rhythm:
    """A deceleration, a block that sets in, or ectopic beats: what a monitor must not hide."""
    usual, kind = rng.normal(140, 12), rng.random()
    if kind < 0.4:
        return make_rhythm(rng, usual, duration_s, ectopics=rng.uniform(0.03, 0.3), breath_hz=0.1)
    start_s, fall_s = rng.uniform(2, 12), rng.uniform(3, 14) if kind < 0.85 else 0.001
    return make_rhythm(
        rng, ((start_s, usual), (start_s + fall_s, rng.uniform(50, 95))), duration_s, breath_hz=0.1
    )


def slowing_rhythm(rng: np.random.Generator, duration_s: float, traces: tuple[Floats, ...] = ()) -> Rhythm:
    """One of the real `traces` as it falls, a fall that stays down, or a heart that is slow throughout.

    Some stop, since a heart that is known and slow must not be carried on through the noise.
    """
    kind, variability = rng.random(), log_uniform(rng, 0.002, 0.015)
    course: Bpm
    if kind < 0.45 and traces:
        trace = traces[rng.integers(len(traces))]
        times_s = (np.arange(len(trace)) - np.argmax(trace < TO_BPM)) / TRACE_HZ + rng.uniform(14, 26)
        course, variability = tuple(zip(times_s.tolist(), trace.tolist(), strict=True)), 0.002
    elif kind < 0.65:
        start_s = rng.uniform(5, 14)
        course = (start_s, rng.normal(140, 12)), (start_s + rng.uniform(3, 18), rng.uniform(45, 100))
    else:
        course = rng.uniform(45, 100)
    if rng.random() < 0.3:
        duration_s *= rng.uniform(0.5, 0.8)
    return make_rhythm(rng, course, duration_s, variability=variability, breath_hz=0.1)


def fetal_rhythm(rng: np.random.Generator, duration_s: float) -> Rhythm:
    kind, pattern, pattern_s = rng.random(), "sinus", (-np.inf, np.inf)
    if kind < IRREGULAR:
        pattern = str(rng.choice(_IRREGULAR_PATTERNS))
        bpm = rng.uniform(170, 250) if pattern == "flutter" else rng.uniform(105, 180)
        course = _course(rng, bpm, duration_s, steep=False)
        if rng.random() < 0.25:
            edge_s = rng.uniform(0, duration_s)
            pattern_s = (edge_s, np.inf) if rng.random() < 0.5 else (-np.inf, edge_s)
    elif kind < IRREGULAR + ANY_RATE:
        course = _course(rng, _any_rate(rng), duration_s, steep=rng.random() < 0.16)
    elif kind < IRREGULAR + ANY_RATE + ABRUPT:
        course = _abrupt(rng, duration_s)
    else:
        course = _course(rng, rng.normal(140, 14), duration_s, steep=rng.random() < 0.16)
    ectopics = rng.uniform(0.03, 0.25) * (rng.random() < 0.14)
    return make_rhythm(
        rng,
        course,
        duration_s,
        variability=log_uniform(rng, 0.002, 0.022),
        ectopics=ectopics if pattern == "sinus" and np.max(np.array(course)[:, 1]) < 200 else 0.0,
        breath_hz=rng.uniform(0.05, 0.9),
        pattern=pattern,
        pattern_s=pattern_s,
    )


def maternal_rhythm(rng: np.random.Generator, duration_s: float) -> tuple[Rhythm, str]:
    """With the name of its pattern."""
    pattern = str(rng.choice(list(MATERNAL_PATTERNS), p=list(MATERNAL_PATTERNS.values())))
    bpm = rng.uniform(55, 110) if rng.random() < 0.75 else rng.uniform(45, 185)
    if pattern != "sinus":
        bpm = rng.uniform(*{"flutter": (120, 170), "fibrillation": (65, 150)}.get(pattern, (60, 110)))
    rhythm = make_rhythm(
        rng,
        ((0, bpm), (duration_s, bpm * np.exp(rng.normal(0, 0.06)))),
        duration_s,
        variability=0.004 if pattern == "flutter" else log_uniform(rng, 0.004, 0.08),
        ectopics=rng.uniform(0, 0.35) * (rng.random() < 0.15 and pattern == "sinus"),
        pattern=pattern,
    )
    return rhythm, pattern


def _any_rate(rng: np.random.Generator) -> float:
    return rng.uniform(*FETAL_BPM) if rng.random() < 0.6 else log_uniform(rng, *FETAL_BPM)


def _course(rng: np.random.Generator, bpm: float, duration_s: float, steep: bool) -> Bpm:
    points, time_s = [(0.0, bpm)], 0.0
    while time_s < duration_s:
        time_s += rng.uniform(0.5, 8) if steep else rng.uniform(3, 8)
        bpm = float(np.clip(bpm * np.exp(rng.normal(0, 0.25 if steep else 0.025)), *FETAL_BPM))
        points.append((time_s, bpm))
    return tuple(points)


def _abrupt(rng: np.random.Generator, duration_s: float) -> Bpm:
    """A tachycardia or a block that comes and goes within one beat, often at just double or half the rate."""
    usual = rng.normal(140, 12)
    other = min(usual * rng.choice((0.5, 2.0)), FETAL_BPM[1]) if rng.random() < 0.3 else _any_rate(rng)
    now, then = (usual, other) if rng.random() < 0.6 else (other, usual)
    points, time_s = [(0.0, now)], 0.0
    while time_s < duration_s:
        time_s += rng.uniform(1.5, 14)
        points += [(time_s, now), (time_s + 0.001, then)]
        now, then = then, now
    return tuple(points)
