"""The chance that the tracked rate is right, from what the beats around it look like."""

import math
from itertools import pairwise
from typing import NamedTuple

from edge.engine.pulse import Pulse, Tick

MAX_SCATTER = 0.15  # in log ratio; more says no more


class Clues(NamedTuple):
    near: float
    """Mean confidence of the four beats around the moment."""
    wide: float
    """Of the nine."""
    lasting: float
    """Of the last twenty. Noise can look like a heart for three seconds, but seldom for nine."""
    likeness: float
    """Of the nine beats' shapes."""
    scatter: float
    """How far the five intervals lie from the rate given."""
    jitter: float
    """How much each interval differs from the one before."""


# A logistic regression, fitted on validation scenes by `python -m training calibrate`.
WEIGHTS = Clues(near=4.0, wide=4.0, lasting=4.0, likeness=0.0, scatter=-20.0, jitter=-20.0)
BIAS = -3.5


def mean_confidence(ticks: list[Tick]) -> float:
    return sum(tick.confidence for tick in ticks) / max(len(ticks), 1)


def gather_clues(pulse: Pulse, closing: int, usual: float) -> Clues:
    wide = pulse.around(closing, 6, 3)
    distances = sorted(abs(math.log(interval / usual)) for interval in pulse.intervals(closing))
    changes = sorted(abs(math.log(b / a)) for a, b in pairwise(pulse.intervals(closing - 2, 5)))
    return Clues(
        near=mean_confidence(pulse.around(closing, 2, 2)),
        wide=mean_confidence(wide),
        lasting=mean_confidence(pulse.around(closing, 17, 3)),
        likeness=sum(tick.likeness for tick in wide) / len(wide),
        scatter=min(distances[len(distances) // 2], MAX_SCATTER),
        jitter=min(changes[len(changes) // 2], MAX_SCATTER),
    )


def quality(clues: Clues) -> float:
    return 1 / (1 + math.exp(-BIAS - sum(weight * clue for weight, clue in zip(WEIGHTS, clues, strict=True))))
