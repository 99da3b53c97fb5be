"""Whether the "fetal" beats are tied to the mother's. Near rates prove nothing; a fixed delay does.

Two hearts at the same rate still slip against each other from beat to beat, because each has its own
variability. What is left of her QRS or T wave follows her every change, at her rate, its double or its half.
"""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise

BEATS = 10
MIN_BEATS = 3  # all that the first window may hold; it errs towards a lock until there are more
LOCKED_SHARE = 0.8
QRS_REACH = 30
QRS_LENIENCE = 2.0  # the remains of her QRS peak now here, now there, so a wider spread on it is still a lock
LOCKED_SLIP = 9.0  # 18 ms
FREE_SLIP = 40.0


def slip(fetal_peaks: list[float], maternal_peaks: list[float]) -> float:
    """The range, in samples, that holds most delays between the two runs of beats; at most `FREE_SLIP`."""
    if not fetal_peaks:
        return FREE_SLIP
    among = maternal_peaks[
        bisect_left(maternal_peaks, fetal_peaks[0] - QRS_REACH) : bisect_right(
            maternal_peaks, fetal_peaks[-1] + QRS_REACH
        )
    ][-BEATS:]
    return min(
        _spread(_delays(fetal_peaks[-BEATS:], maternal_peaks), min(len(fetal_peaks), BEATS)),
        _spread(_delays(among, fetal_peaks), len(among)),
        _spread(_phases(among, fetal_peaks), len(among) - 1),
    )


def _delays(beats: list[float], others: list[float]) -> list[float]:
    """From each beat to the other heart's beats on either side of it."""
    delays = []
    for beat in beats:
        after = bisect_left(others, beat)
        if after:
            delays.append(others[after - 1] - beat)
        if after < len(others):
            delays.append(others[after] - beat)
    return delays


def _phases(maternal_peaks: list[float], fetal_peaks: list[float]) -> list[float]:
    """Each of our beats as a share of her cycle, times her mean cycle: for a lock that stretches with it."""
    phases = []
    for start, stop in pairwise(maternal_peaks):
        scale = (maternal_peaks[-1] - maternal_peaks[0]) / (len(maternal_peaks) - 1) / (stop - start)
        for position in fetal_peaks[bisect_left(fetal_peaks, start) : bisect_left(fetal_peaks, stop)]:
            phases.append(scale * (position - start))
    return phases


def _spread(delays: list[float], beats: int) -> float:
    if beats < MIN_BEATS:
        return FREE_SLIP
    delays.sort()
    narrowest = FREE_SLIP
    for low, high in zip(delays, delays[math.ceil(LOCKED_SHARE * beats) - 1 :], strict=False):
        width = (high - low) / QRS_LENIENCE if low > -QRS_REACH and high < QRS_REACH else high - low
        if width < narrowest:
            narrowest = width
    return narrowest
