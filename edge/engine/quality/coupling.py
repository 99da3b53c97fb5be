"""Whether the "fetal" beats are tied to the mother's. Near rates prove nothing; a fixed delay does.

Two hearts at the same rate still drift against each other from beat to beat, because each has its own
variability. What is left of her QRS or T wave follows her every change, at her rate, its double or its half.
"""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise

COMPARED_BEATS = 10
MIN_COMPARED = 3  # all that the first window may hold; it errs towards a lock until there are more
LOCKED_SHARE = 0.8
MATERNAL_QRS_REACH = 30
QRS_LENIENCE = 2.0  # the remains of her QRS peak now here, now there, so a wider spread on it is still a lock
LOCKED_SPREAD = 9.0  # 18 ms
FREE_SPREAD = 40.0


def delay_spread(fetal: list[float], maternal: list[float]) -> float:
    """The range, in samples, that holds most delays between the two runs of beats; at most `FREE_SPREAD`."""
    if not fetal:
        return FREE_SPREAD
    among = maternal[
        bisect_left(maternal, fetal[0] - MATERNAL_QRS_REACH) : bisect_right(
            maternal, fetal[-1] + MATERNAL_QRS_REACH
        )
    ][-COMPARED_BEATS:]
    return min(
        _spread(_delays(fetal[-COMPARED_BEATS:], maternal), min(len(fetal), COMPARED_BEATS)),
        _spread(_delays(among, fetal), len(among)),
        _spread(_phases(among, fetal), len(among) - 1),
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


def _phases(maternal: list[float], fetal: list[float]) -> list[float]:
    """Each fetal beat as a share of her cycle, times her mean cycle: for a lock that stretches with it."""
    phases = []
    for start, stop in pairwise(maternal):
        scale = (maternal[-1] - maternal[0]) / (len(maternal) - 1) / (stop - start)
        for position in fetal[bisect_left(fetal, start) : bisect_left(fetal, stop)]:
            phases.append(scale * (position - start))
    return phases


def _spread(delays: list[float], beats: int) -> float:
    if beats < MIN_COMPARED:
        return FREE_SPREAD
    delays.sort()
    narrowest = FREE_SPREAD
    for low, high in zip(delays, delays[math.ceil(LOCKED_SHARE * beats) - 1 :], strict=False):
        width = (
            (high - low) / QRS_LENIENCE
            if low > -MATERNAL_QRS_REACH and high < MATERNAL_QRS_REACH
            else high - low
        )
        if width < narrowest:
            narrowest = width
    return narrowest
