"""Tells the intervals around an early, late or dropped beat from those of the heart's own rhythm."""

from typing import NamedTuple

REACH = 3  # intervals each way: an odd number, so that in bigeminy the median is of the other kind
# An interval is ectopic if it is this far from the median around it: the conventional 20 %, or as little as
# 10 % where the other intervals are even.
MIN_TOLERANCE, MAX_TOLERANCE = 0.1, 0.2
SPREADS = 4  # the tolerance between those limits, in spreads of the other intervals


class Interval(NamedTuple):
    time_s: float
    """Of the beat that ends it."""
    length_s: float
    follows_gap: bool
    ectopic: bool = False


class EctopicFilter:
    """Gives each interval back once `REACH` more have come."""

    def __init__(self) -> None:
        self._recent: list[Interval] = []

    def add(self, interval: Interval) -> list[Interval]:
        self._recent = [*self._recent[-2 * REACH - 1 :], interval]
        return [self._judged(len(self._recent) - 1 - REACH)] if len(self._recent) > REACH else []

    def waiting(self) -> list[Interval]:
        """The last few, judged on what has come so far. They stay in the filter."""
        return [self._judged(index) for index in range(len(self._recent))[-REACH:]]

    def _judged(self, index: int) -> Interval:
        interval = self._recent[index]
        # The pause after an early beat is ectopic too, however short it is.
        after_early = index > 0 and not interval.follows_gap and self._departure(index - 1) < -1
        ectopic = after_early or abs(self._departure(index)) > 1
        return Interval(interval.time_s, interval.length_s, interval.follows_gap, ectopic)

    def _departure(self, index: int) -> float:
        """From the median around it, in tolerances; negative if it is short."""
        lengths_s = [
            interval.length_s for interval in self._recent[max(0, index - REACH) : index + REACH + 1]
        ]
        median_s = sorted(lengths_s)[len(lengths_s) // 2]
        # The two furthest may be an ectopic beat and its pause.
        spread_s = sorted(abs(length_s - median_s) for length_s in lengths_s)[max(0, len(lengths_s) - 3)]
        tolerance_s = min(max(SPREADS * spread_s, MIN_TOLERANCE * median_s), MAX_TOLERANCE * median_s)
        return (self._recent[index].length_s - median_s) / tolerance_s
