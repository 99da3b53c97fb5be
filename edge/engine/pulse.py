"""A run of one heart's beats, and the rate that it gives."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.results import RATE_HZ
from firmware_bridge.blocks import Indices

AROUND = 2  # intervals on either side that go into a rate
LIKELY_CONFIDENCE = 0.5


class Tick(NamedTuple):
    place: float
    """The stream position, between samples."""
    confidence: float
    likeness: float = 0.0
    """Of its QRS to the others', as a correlation."""
    reliable: bool = False


@dataclass(frozen=True)
class Pulse:
    """The beats that are final, then those that the look-ahead suggests."""

    ticks: list[Tick]
    gaps: list[tuple[int, int]]

    def closing(self, place: float) -> int:
        """The number of the beat that ends the interval in which a position lies."""
        return bisect_right(self.ticks, place, key=lambda tick: tick.place)

    def interval(self, closing: int) -> float | None:
        """In samples; None at either end of the run and across a gap."""
        if not 0 < closing < len(self.ticks):
            return None
        start, stop = self.ticks[closing - 1].place, self.ticks[closing].place
        return None if any(low < stop and high > start for low, high in self.gaps) else stop - start

    def intervals(self, closing: int, around: int = AROUND) -> list[float]:
        nearby = map(self.interval, range(closing - around, closing + around + 1))
        return [interval for interval in nearby if interval]

    def usual_interval(self, closing: int) -> float | None:
        """The median of five: it passes over an ectopic or missed beat, and does not blunt a deceleration."""
        nearby = sorted(self.intervals(closing))
        if self.interval(closing) is None or len(nearby) <= AROUND:
            return None
        return nearby[len(nearby) // 2]

    def around(self, closing: int, before: int, after: int) -> list[Tick]:
        return self.ticks[max(0, closing - before) : closing + after]


def likely_places(ticks: list[Tick]) -> Indices:
    return np.array([round(tick.place) for tick in ticks if tick.confidence > LIKELY_CONFIDENCE], dtype=int)


def bpm(interval: float) -> float:
    return 60 * RATE_HZ / interval
