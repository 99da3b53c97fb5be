"""Uterine activity and likely contractions against a tocogram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, percentile_filter
from scipy.signal import find_peaks

from edge.results import Contraction
from firmware_bridge.blocks import Floats

REFERENCE_SIGMA_S = 5
BASELINE_S, BASELINE_PERCENTILE = 400, 10
UNSCORED_ENDS_S = 60  # left out at either end
CLEAR_SHARE = 0.4  # a clear peak stands out by this much of the record's highest
CLEAR_WIDTH_S, PEAKS_APART_S = 15, 60
HIT_WITHIN_S = 40  # between the peaks of a hit


@dataclass(frozen=True)
class UterineScore:
    correlation: float
    known_percent: float
    peaks: int
    hits: int
    false: int
    hours: float


def reference_trace(tocogram: Floats, rate_hz: float) -> Floats:
    """A value a second: smoothed, and less its running baseline."""
    smooth = gaussian_filter1d(tocogram, REFERENCE_SIGMA_S * rate_hz)[:: round(rate_hz)]
    trace: Floats = smooth - percentile_filter(smooth, BASELINE_PERCENTILE, BASELINE_S)
    return trace


def score_uterine(activity: Floats, contractions: Sequence[Contraction], reference: Floats) -> UterineScore:
    """Both traces have a value a second. The correlation is over the seconds whose activity is not NaN."""
    end_s = min(len(activity), len(reference)) - UNSCORED_ENDS_S
    ours, theirs = activity[UNSCORED_ENDS_S:end_s], reference[UNSCORED_ENDS_S:end_s]
    known = ~np.isnan(ours)
    correlation = float(np.corrcoef(ours[known], theirs[known])[0, 1]) if known.sum() > 2 else 0.0
    peaks_s, _ = find_peaks(
        reference, prominence=CLEAR_SHARE * theirs.max(), width=CLEAR_WIDTH_S, distance=PEAKS_APART_S
    )
    unmatched = [peak_s for peak_s in peaks_s.tolist() if UNSCORED_ENDS_S <= peak_s < end_s]
    peaks, false = len(unmatched), 0
    for found_s in (one.peak_s for one in contractions):
        nearest_s = min(unmatched, key=lambda peak_s: abs(peak_s - found_s), default=np.inf)
        if abs(nearest_s - found_s) <= HIT_WITHIN_S:
            unmatched.remove(nearest_s)
        else:
            false += UNSCORED_ENDS_S <= found_s < end_s
    return UterineScore(
        correlation, 100 * float(known.mean()), peaks, peaks - len(unmatched), false, len(ours) / 3600
    )
