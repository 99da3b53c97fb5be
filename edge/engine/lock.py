"""Whether the "fetal" beats are tied to the mother's. Near rates prove nothing; a fixed delay does.

Two hearts at the same rate still slip against each other from beat to beat, because each has its own
variability. What is left of her QRS or T wave follows her every change, at her rate, its double or its half.
"""

from bisect import bisect_left

from edge.engine.pulse import Tick

BEATS = 10
MIN_BEATS = 5
LOCKED_SHARE = 0.8
SPREAD = 5  # 10 ms: the range within which delays count as the same
QRS_SPREAD = 14  # looser on her QRS itself, whose remains peak now here, now there
QRS_REACH = 30


def is_locked(fetal: list[Tick], maternal: list[Tick]) -> bool:
    """For fetal beats up to a little after the moment in question."""
    ours, hers = [tick.place for tick in fetal], [tick.place for tick in maternal]
    if not ours or not hers:
        return False
    hers_among_ours = [place for place in hers if ours[0] - QRS_REACH <= place <= ours[-1] + QRS_REACH]
    return _follows(ours[-BEATS:], hers) or _follows(hers_among_ours[-BEATS:], ours)


def _follows(beats: list[float], others: list[float]) -> bool:
    """Whether most beats have one of the others at the same delay."""
    if len(beats) < MIN_BEATS:
        return False
    delays = []
    for beat in beats:
        after = bisect_left(others, beat)
        delays += [other - beat for other in others[max(0, after - 1) : after + 1]]
    delays.sort()
    needed = int(LOCKED_SHARE * len(beats) + 0.999)
    for low, high in zip(delays, delays[needed - 1 :], strict=False):
        if high - low <= (QRS_SPREAD if low > -QRS_REACH and high < QRS_REACH else SPREAD):
            return True
    return False
