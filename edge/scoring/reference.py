"""What reference beats say: where they are annotated, their mean rate, and whether they are regular."""

from collections.abc import Sequence

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import Flags, Floats

Times = Sequence[float] | Floats

TOLERANCE_S = 0.05
UNLABELLED_S = 2.0  # a pause this long is missing annotation, unless the heart around it is as slow
LONGEST_INTERVAL_S = 3.0  # 20 bpm: from here on it is always missing annotation
AS_SLOW = 1.5  # times a neighbouring interval: less than one beat left out would give

UNEVEN = 0.1  # a change between two intervals; a sinus rhythm's are a few percent
IRREGULAR_SHARE = 0.25  # of the intervals nearby: at a fetal rate, one ectopic beat stays under it
RHYTHM_WINDOW_S = 8.0


def in_order(times_s: Times, what: str) -> Floats:
    times = np.asarray(times_s, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all():
        raise FecgError(f"the {what} must be a flat list of times in seconds, with no NaN")
    return np.sort(times)


def _true_intervals(reference_s: Floats) -> Flags:
    """For each interval, whether it is the heart's own and not a stretch that nobody annotated."""
    intervals_s = np.diff(reference_s)
    possible_s = np.pad(np.where(intervals_s < LONGEST_INTERVAL_S, intervals_s, 0), 1)
    as_slow = intervals_s <= AS_SLOW * np.maximum(possible_s[:-2], possible_s[2:])
    return (intervals_s < UNLABELLED_S) | (as_slow & (intervals_s < LONGEST_INTERVAL_S))


def annotated(times_s: Floats, reference_s: Floats) -> Flags:
    """Which times lie where the reference has beats."""
    if not len(reference_s):
        return np.zeros(len(times_s), dtype=bool)
    padded = np.concatenate([[-np.inf], reference_s, [np.inf]])
    before = np.searchsorted(reference_s, times_s)
    nearest_s = np.minimum(times_s - padded[before], padded[before + 1] - times_s)
    return np.pad(_true_intervals(reference_s), 1)[before] | (nearest_s <= TOLERANCE_S)


def mean_bpm(times_s: Floats, reference_s: Floats, window_s: float) -> Floats:
    """The true mean rate in a window centred on each time; NaN where none of the window is annotated.

    An interval that the window cuts counts by the part inside, so the mean does not jump as a beat enters.
    """
    if len(reference_s) < 2:
        return np.full(len(times_s), np.nan)
    true = _true_intervals(reference_s)

    def within_window(per_interval: np.ndarray) -> Floats:
        total = np.concatenate([[0], np.cumsum(per_interval)])
        start, stop = (np.interp(times_s + side * window_s / 2, reference_s, total) for side in (-1, 1))
        return stop - start

    beats, seconds = within_window(true), within_window(true * np.diff(reference_s))
    return np.divide(60 * beats, seconds, out=np.full(len(times_s), np.nan), where=seconds > 0)


def is_irregular(times_s: Floats, reference_s: Floats) -> Flags:
    """Whether, in the 8 s around each time, over a quarter of the intervals are over 10 % off the last."""
    intervals_s, true = np.diff(reference_s), _true_intervals(reference_s)
    pairs = true[1:] & true[:-1]
    uneven = (np.abs(np.diff(intervals_s)) > UNEVEN * intervals_s[:-1])[pairs]
    middles_s, total = reference_s[1:-1][pairs], np.concatenate([[0], np.cumsum(uneven)])
    low, high = (np.searchsorted(middles_s, times_s + side * RHYTHM_WINDOW_S / 2) for side in (-1, 1))
    return total[high] - total[low] > IRREGULAR_SHARE * (high - low)
