"""The fetal rate at one interval: the median of five if the beats are regular, their mean rate if not."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from edge.engine.beats import LIKELY_CONFIDENCE, BeatSeries, bpm
from edge.results import RATE_HZ

JUMP = 0.12  # in log ratio, between successive intervals; a sinus rhythm changes more slowly
MIN_JUMP = 15  # samples; at a fast rate, a beat timed on its other lobe is no jump
MAX_ODD_RUN = 3  # intervals; a change that lasts longer is a new rate
NEAR, WIDE = 4 * RATE_HZ, 10 * RATE_HZ
WIDE_BREAKS = 2  # this many within `WIDE` keep the mark up between them; a doubtful one counts for half
MEAN_BACK = tuple(seconds * RATE_HZ for seconds in (2, 3, 4, 5))
"""The mean is taken from each of these, and averaged, so that a repeating pattern does not make it ripple."""
MEAN_AHEAD = 2 * RATE_HZ


class RateEstimate(NamedTuple):
    bpm: float
    irregular: bool
    doubtful_breaks: int
    """Nearby breaks in the rhythm whose beats are uncertain. They may be errors of the tracker."""
    clear_breaks: int


class RhythmAnalysis:
    """Finds the breaks in a series: intervals that jump away and back, as at an ectopic or a dropped beat.

    A tachycardia that sets in abruptly jumps only one way, so it is followed at once and is no break.
    """

    def __init__(self, series: BeatSeries, since: float = 0.0) -> None:
        """Breaks before the stream position `since` do not count."""
        self._series = series
        self._clear: list[float] = []
        self._doubtful: list[float] = []
        jumped_at, direction = -MAX_ODD_RUN - 1, 0.0
        for number in range(series.next_beat(since) + 2, len(series.peaks)):
            before, after = series.interval(number - 1), series.interval(number)
            if (
                not (before and after)
                or abs(after - before) < MIN_JUMP
                or abs(change := math.log(after / before)) < JUMP
            ):
                continue
            if change * direction < 0 and number - jumped_at <= MAX_ODD_RUN:
                clear = min(series.confidences[jumped_at - 1 : number + 1]) > LIKELY_CONFIDENCE
                (self._clear if clear else self._doubtful).append(series.positions[number - 1])
            jumped_at, direction = number, change

    def estimate(self, number: int) -> RateEstimate | None:
        series = self._series
        median = series.median_interval(number)
        if median is None:
            return None
        now = (series.positions[number - 1] + series.positions[number]) / 2
        clear, doubtful = (_count(breaks, now - WIDE, now + NEAR) for breaks in (self._clear, self._doubtful))
        irregular = clear + doubtful / 2 >= WIDE_BREAKS or _count(self._clear, now - NEAR, now + NEAR) > 0
        rate_bpm = bpm(self._mean_interval(number, now) if irregular else median)
        if irregular and clear + doubtful == 1:  # a lone pause counts for half, as it would in a longer mean
            rate_bpm = (rate_bpm + bpm(median)) / 2
        return RateEstimate(rate_bpm, irregular, doubtful, clear)

    def _mean_interval(self, number: int, now: float) -> float:
        positions, first, last = self._series.positions, number - 1, number
        while positions[first] > now - MEAN_BACK[-1] and self._series.interval(first):
            first -= 1
        while positions[last] < now + MEAN_AHEAD and self._series.interval(last + 1):
            last += 1

        def beats_until(position: float) -> float:
            at = min(bisect_right(positions, position), last)
            return at + (position - positions[at]) / (positions[at] - positions[at - 1])

        stop = min(now + MEAN_AHEAD, positions[last])
        starts = [max(now - back, positions[first]) for back in MEAN_BACK]
        return sum(stop - start for start in starts) / sum(beats_until(stop) - beats_until(s) for s in starts)


def _count(positions: list[float], low: float, high: float) -> int:
    return bisect_right(positions, high) - bisect_left(positions, low)
