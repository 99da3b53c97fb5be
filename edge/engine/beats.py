"""A run of one heart's beats, and the rate that it gives."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.results import RATE_HZ
from firmware_bridge.blocks import Indices

AROUND = 2  # intervals on either side that go into a rate
LIKELY_CONFIDENCE = 0.5
USUAL_BPM = 140.0  # of a fetus


class RPeak(NamedTuple):
    position: float
    """The stream position, between samples."""
    confidence: float
    correlation: float = 0.0
    """Of its QRS to the others', as a correlation."""
    reliable: bool = False


class BeatSeries:
    """The beats that are final, then those that the look-ahead suggests."""

    def __init__(self, peaks: list[RPeak], gaps: list[tuple[int, int]]) -> None:
        self.peaks = peaks
        self.positions = [peak.position for peak in peaks]
        self.confidences = [peak.confidence for peak in peaks]
        self._intervals: list[float | None] = [
            None,
            *[stop - start for start, stop in pairwise(self.positions)],
        ]
        for low, high in gaps:
            for closing in range(self.closing(low), min(bisect_left(self.positions, high) + 1, len(peaks))):
                self._intervals[closing] = None

    def closing(self, position: float) -> int:
        """The number of the beat that ends the interval in which a position lies."""
        return bisect_right(self.positions, position)

    def interval(self, closing: int) -> float | None:
        """In samples; None at either end of the run and across a gap."""
        return self._intervals[closing] if 0 < closing < len(self.peaks) else None

    def intervals(self, closing: int, around: int = AROUND) -> list[float]:
        return list(filter(None, self._intervals[about(closing, around, around + 1)]))

    def usual_interval(self, closing: int) -> float | None:
        """The median of five: it passes over an ectopic or missed beat, and does not blunt a deceleration."""
        nearby = sorted(self.intervals(closing))
        if self.interval(closing) is None or len(nearby) <= AROUND:
            return None
        return nearby[len(nearby) // 2]

    def confidence(self, closing: int, before: int, after: int) -> float:
        """The mean over the beats `about` a moment; zero if there are none."""
        confidences = self.confidences[about(closing, before, after)]
        return sum(confidences) / (len(confidences) or 1)


def about(closing: int, before: int, after: int) -> slice:
    """So many beats before and after the moment whose interval `closing` ends."""
    return slice(closing - before if closing > before else 0, closing + after if closing > -after else 0)


def likely_positions(peaks: list[RPeak]) -> Indices:
    return np.array(
        [round(peak.position) for peak in peaks if peak.confidence > LIKELY_CONFIDENCE], dtype=int
    )


def bpm(interval: float) -> float:
    return 60 * RATE_HZ / interval
