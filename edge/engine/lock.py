"""Whether the "fetal" beats are tied to the mother's. Near rates prove nothing; a fixed delay does.

Two hearts at the same rate still slip against each other from beat to beat, because each has its own
variability. What is left of her QRS or T wave follows her every change, at her rate, its double or its half.
"""

import math
from bisect import bisect_left
from itertools import pairwise

from edge.engine.pulse import Tick

BEATS = 10
MIN_BEATS = 3  # all that the first window may hold; it errs towards a lock until there are more
LOCKED_SHARE = 0.8
QRS_REACH = 30
QRS_LENIENCE = 2.0  # the remains of her QRS peak now here, now there, so a wider spread on it is still a lock
LOCKED_SLIP = 9.0  # 18 ms
FREE_SLIP = 40.0


def slip(fetal: list[Tick], maternal: list[Tick]) -> float:
    """The range, in samples, that holds most delays between the two runs of beats; at most `FREE_SLIP`."""
    ours, hers = [tick.place for tick in fetal], [tick.place for tick in maternal]
    if not ours:
        return FREE_SLIP
    among = [place for place in hers if ours[0] - QRS_REACH <= place <= ours[-1] + QRS_REACH][-BEATS:]
    return min(
        _spread(_delays(ours[-BEATS:], hers), min(len(ours), BEATS)),
        _spread(_delays(among, ours), len(among)),
        _spread(_phases(among, ours), len(among) - 1),
    )


def _delays(beats: list[float], others: list[float]) -> list[float]:
    """From each beat to the other heart's beats on either side of it."""
    delays = []
    for beat in beats:
        after = bisect_left(others, beat)
        delays += [other - beat for other in others[max(0, after - 1) : after + 1]]
    return delays


def _phases(hers: list[float], ours: list[float]) -> list[float]:
    """Each of our beats as a share of her cycle, times her mean cycle: for a lock that stretches with it."""
    phases = []
    for start, stop in pairwise(hers):
        scale = (hers[-1] - hers[0]) / (len(hers) - 1) / (stop - start)
        phases += [
            scale * (place - start) for place in ours[bisect_left(ours, start) : bisect_left(ours, stop)]
        ]
    return phases


def _spread(delays: list[float], beats: int) -> float:
    if beats < MIN_BEATS:
        return FREE_SLIP
    delays.sort()
    narrowest = FREE_SLIP
    for low, high in zip(delays, delays[math.ceil(LOCKED_SHARE * beats) - 1 :], strict=False):
        on_her_qrs = low > -QRS_REACH and high < QRS_REACH
        narrowest = min(narrowest, (high - low) / (QRS_LENIENCE if on_her_qrs else 1))
    return narrowest
