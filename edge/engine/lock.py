"""Whether the "fetal" beats are tied to the mother's. Near rates prove nothing; a fixed delay does.

Two hearts at the same rate still slip against each other from beat to beat, because each has its own
variability. What is left of her QRS or T wave follows her every change, at her rate, its double or its half.
"""

import math
from bisect import bisect_left

from edge.engine.pulse import Tick

BEATS = 10
MIN_BEATS = 5
LOCKED_SHARE = 0.8
QRS_REACH = 30
QRS_LENIENCE = 2.0  # the remains of her QRS peak now here, now there, so a wider spread on it is still a lock
LOCKED_SLIP = 7.0  # 14 ms
FREE_SLIP = 40.0


def slip(fetal: list[Tick], maternal: list[Tick]) -> float:
    """The range, in samples, that holds most delays between the two runs of beats; at most `FREE_SLIP`."""
    ours, hers = [tick.place for tick in fetal], [tick.place for tick in maternal]
    if not ours:
        return FREE_SLIP
    hers_among_ours = [place for place in hers if ours[0] - QRS_REACH <= place <= ours[-1] + QRS_REACH]
    return min(_spread(ours[-BEATS:], hers), _spread(hers_among_ours[-BEATS:], ours))


def _spread(beats: list[float], others: list[float]) -> float:
    if len(beats) < MIN_BEATS:
        return FREE_SLIP
    delays = []
    for beat in beats:
        after = bisect_left(others, beat)
        delays += [other - beat for other in others[max(0, after - 1) : after + 1]]
    delays.sort()
    narrowest = FREE_SLIP
    for low, high in zip(delays, delays[math.ceil(LOCKED_SHARE * len(beats)) - 1 :], strict=False):
        on_her_qrs = low > -QRS_REACH and high < QRS_REACH
        narrowest = min(narrowest, (high - low) / (QRS_LENIENCE if on_her_qrs else 1))
    return narrowest
