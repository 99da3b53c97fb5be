"""When a simulated heart beats."""

import math
from dataclasses import dataclass

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import Flags, Floats
from firmware_bridge.simulation.patterns import PATTERNS
from firmware_bridge.simulation.scenario import Bpm

_MARGIN_S = 2.0  # beats on either side of the recording, whose waves reach into it
_MEMORY = 0.9  # of the slow wander in rate, from one beat to the next


@dataclass(frozen=True)
class Rhythm:
    times_s: Floats
    ectopic: Flags
    cycles: Floats
    """For each beat, how many underlying intervals have passed. Flutter waves keep step with this."""


def make_rhythm(
    rng: np.random.Generator,
    bpm: Bpm,
    duration_s: float,
    *,
    variability: float = 0.01,
    ectopics: float = 0.0,
    breath_hz: float = 0.25,
    pattern: str = "sinus",
    pattern_s: tuple[float, float] = (-math.inf, math.inf),
) -> Rhythm:
    """Beats that follow `bpm`, with wander and sinus arrhythmia each `variability` of an interval.

    Between the two times of `pattern_s`, `bpm` is the underlying rate of one of `PATTERNS`.
    """
    knots_s, knots_bpm = np.array(bpm if isinstance(bpm, tuple) else ((0, bpm),), dtype=float).T
    if knots_bpm.min() <= 0:
        raise FecgError("a simulated heart rate must be above zero")
    times_s: list[float] = []
    ectopic: list[bool] = []
    cycles = [0.0]
    steps = PATTERNS[pattern](rng)
    time_s, wander = -_MARGIN_S - rng.random(), 0.0
    while time_s < duration_s + _MARGIN_S:
        wander = _MEMORY * wander + math.sqrt(1 - _MEMORY**2) * rng.standard_normal()
        sway = wander + math.sin(2 * math.pi * breath_hz * time_s) + 0.3 * rng.standard_normal()
        interval_s = 60 / float(np.interp(time_s, knots_s, knots_bpm)) * math.exp(variability * sway)
        multiple, premature = next(steps) if pattern_s[0] <= time_s < pattern_s[1] else (1.0, False)
        interval_s *= multiple
        cycles.append(cycles[-1] + multiple)
        early = rng.random() < ectopics and not any(ectopic[-1:])
        times_s.append(time_s + interval_s * (rng.uniform(0.62, 0.82) if early else 1))
        ectopic.append(early or premature)
        time_s += interval_s  # the next beat keeps its place: a compensatory pause
    return Rhythm(np.array(times_s), np.array(ectopic), np.array(cycles[1:]))
