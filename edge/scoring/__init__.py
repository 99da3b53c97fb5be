"""The one scorer: `fecg score`, evaluation, compression and the benchmarks all use these rules."""

from edge.scoring.beats import EDGE_S, BeatScore, match_beats
from edge.scoring.interval import mean_with_interval
from edge.scoring.rates import (
    NEAR_S,
    SETTLE_S,
    WRONG_BPM,
    RateScore,
    is_right,
    is_right_mean,
    match_rates,
)
from edge.scoring.reference import TOLERANCE_S, UNLABELLED_S, annotated, is_irregular

__all__ = [
    "EDGE_S",
    "NEAR_S",
    "SETTLE_S",
    "TOLERANCE_S",
    "UNLABELLED_S",
    "WRONG_BPM",
    "BeatScore",
    "RateScore",
    "annotated",
    "is_irregular",
    "is_right",
    "is_right_mean",
    "match_beats",
    "match_rates",
    "mean_with_interval",
]
