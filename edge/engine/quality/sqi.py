"""The chance that the tracked rate is right, from what the beats around it look like."""

import math
import operator
from itertools import pairwise
from typing import NamedTuple

from edge.engine.beats import AROUND, USUAL_BPM, BeatSeries, about, bpm
from edge.engine.quality.coupling import FREE_SLIP

NEAR, WIDE, LASTING = (2, 2), (6, 3), (17, 3)  # beats before and after the moment
JITTER_INTERVALS = 5  # on either side
JITTER_BACK = 2  # intervals by which that span is moved back, since few lie ahead
MAX_SCATTER = 0.15  # in log ratio; more says no more
FEW_BEATS, UNKNOWN = 14, 0.5  # a shorter run, as at the start, is made up with beats of this confidence
MAX_JUMP = 0.7  # in log ratio: a doubling
EARLIER = 7  # intervals back to the rate from which a jump is measured


class SqiFeatures(NamedTuple):
    near: float
    """Mean confidence of the four beats around the moment."""
    wide: float
    """Of the nine."""
    lasting: float
    """Of the last twenty. Noise can look like a heart for three seconds, but seldom for nine."""
    paired: float
    """The median, over the five intervals, of the less confident of their two beats. Low when doubling."""
    correlation: float
    """Of the nine beats' shapes."""
    scatter: float
    """How far the five intervals lie from the rate given."""
    jitter: float
    """How much each interval differs from the one before."""
    tie: float
    """From 0, slipping freely against the mother, to 1, in step with her."""
    oddness: float
    """How far the rate is from a usual one, as a log ratio."""
    jump: float
    """How far it is from the rate some seconds before."""
    mother: float
    """How well she is heard. If she is not, the one heart that is may be hers."""


# A logistic regression, fitted on validation scenes by `python -m training calibrate`.
WEIGHTS = SqiFeatures(
    near=0.48,
    wide=1.2,
    lasting=3.21,
    paired=1.85,
    correlation=2.74,
    scatter=-11.59,
    jitter=-16.55,
    tie=-0.81,
    oddness=-0.39,
    jump=-1.23,
    mother=-0.19,
)
BIAS = -3.31


def sqi_features(series: BeatSeries, closing: int, usual: float, slip: float, mother: float) -> SqiFeatures:
    lasting = series.confidences[about(closing, *LASTING)]
    wide = series.peaks[about(closing, *WIDE)]
    distances = sorted([abs(math.log(interval / usual)) for interval in series.intervals(closing)])
    longer = series.intervals(closing - JITTER_BACK, JITTER_INTERVALS)
    changes = sorted([abs(math.log(after / before)) for before, after in pairwise(longer)])
    pairs = sorted(map(min, pairwise(series.confidences[about(closing, AROUND + 1, AROUND + 1)])))
    return SqiFeatures(
        near=series.confidence(closing, *NEAR),
        wide=series.confidence(closing, *WIDE),
        lasting=UNKNOWN + (sum(lasting) - UNKNOWN * len(lasting)) / max(len(lasting), FEW_BEATS),
        paired=pairs[len(pairs) // 2],
        correlation=sum([peak.correlation for peak in wide]) / len(wide),
        scatter=min(distances[len(distances) // 2], MAX_SCATTER),
        jitter=min(changes[len(changes) // 2], MAX_SCATTER),
        tie=1 - slip / FREE_SLIP,
        oddness=abs(math.log(bpm(usual) / USUAL_BPM)),
        jump=min(abs(math.log((series.usual_interval(closing - EARLIER) or usual) / usual)), MAX_JUMP),
        mother=mother,
    )


def quality(features: SqiFeatures) -> float:
    return 1 / (1 + math.exp(-BIAS - sum(map(operator.mul, WEIGHTS, features))))
