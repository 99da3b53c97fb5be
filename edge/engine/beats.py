"""One heart's R peaks and the RR intervals between them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.results import RATE_HZ
from firmware_bridge.blocks import Indices

AROUND = 2  # intervals on either side that go into a median rate
LIKELY_CONFIDENCE = 0.5
SEEN_CONFIDENCE = 0.25  # under this the tracker put a beat where one was due, so its time is not measured
SHORTEST_RR = 86  # 349 bpm, so that 330 with its variability still fits
DUE = 0.75  # of an interval: a beat could be due anywhere that is this far from both of its neighbours


class RPeak(NamedTuple):
    position: float
    """In the stream, between samples."""
    confidence: float
    correlation: float = 0.0
    """Of its QRS with the template."""
    reliable: bool = False


class BeatSeries:
    """The beats that are final, then those that the look-ahead suggests.

    An interval has the number of the beat that ends it. No interval is measured across one of the `gaps`, nor
    across one of the `holes` that may hide a beat.
    """

    def __init__(
        self, peaks: list[RPeak], gaps: list[tuple[int, int]], holes: Iterable[tuple[int, int]] = ()
    ) -> None:
        self.peaks = peaks
        self.positions = [peak.position for peak in peaks]
        self.confidences = [peak.confidence for peak in peaks]
        self._intervals: list[float | None] = [None]
        self._intervals += [stop - start for start, stop in pairwise(self.positions)]
        for low, high in [*gaps, *filter(self._may_hide_a_beat, holes)]:
            for number in range(self.next_beat(low), min(bisect_left(self.positions, high) + 1, len(peaks))):
                self._intervals[number] = None

    def _may_hide_a_beat(self, hole: tuple[int, int]) -> bool:
        """Whether a hole lies in a pause, where a beat was due. A lost packet is no dropped beat."""
        (low, high), positions = hole, self.positions
        number = self.next_beat(low)
        if not 0 < number < len(positions):
            return False
        shortest = min(stop - start for start, stop in pairwise(positions[about(number, 2, 2)]))
        return min(high - positions[number - 1], positions[number] - low) > DUE * shortest

    def next_beat(self, position: float) -> int:
        """The number of the first beat after a position, and so of the interval that holds the position."""
        return bisect_right(self.positions, position)

    def interval(self, number: int) -> float | None:
        """In samples; None at either end of the series and across a gap."""
        return self._intervals[number] if 0 < number < len(self.peaks) else None

    def intervals(self, number: int, around: int = AROUND) -> list[float]:
        return list(filter(None, self._intervals[about(number, around, around + 1)]))

    def median_interval(self, number: int) -> float | None:
        """The median of five: it passes over a misplaced beat, and does not blunt a deceleration."""
        nearby = sorted(self.intervals(number))
        if self.interval(number) is None or len(nearby) <= AROUND:
            return None
        return nearby[len(nearby) // 2]

    def confidence(self, number: int, before: int, after: int) -> float:
        """The mean over the beats `about` an interval; zero if there are none."""
        confidences = self.confidences[about(number, before, after)]
        return sum(confidences) / (len(confidences) or 1)


def about(number: int, before: int, after: int) -> slice:
    """So many beats before and after the middle of an interval."""
    return slice(number - before if number > before else 0, number + after if number > -after else 0)


def likely_positions(peaks: list[RPeak]) -> Indices:
    likely = [round(peak.position) for peak in peaks if peak.confidence > LIKELY_CONFIDENCE]
    return np.array(likely, dtype=np.int64)


def bpm(interval: float) -> float:
    return 60 * RATE_HZ / interval
