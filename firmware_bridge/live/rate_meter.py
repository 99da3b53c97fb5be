"""Measures the true sample rate against the host's clock.

From a board that runs at half its declared rate, a mother's 70 bpm would read as a fetal 140.
"""

import math
import statistics
from collections import deque
from itertools import pairwise

RATE_TOLERANCE = 0.05  # 7 bpm at 140; a converter with no crystal is off by up to 2.5 %
EARLY_TOLERANCE = 0.25  # while there are too few seconds for a fine measurement
SETTLED_TOLERANCE = 0.03  # nearer to the limit than this, every arrival is needed to tell
EARLY_POINTS = 3
SURE_POINTS = 7  # reached before the engine has the ten seconds that it needs for a first rate
MAX_POINTS = 12
LONGEST_BACKLOG_S = 4.0  # the most delay that a board with a buffer is believed to make up
BACKLOG_FADE = 0.01  # seconds of backlog forgotten each second, or a slow clock would build one up
SHORTEST_SECOND_S = 1e-3  # keeps the ratio finite when seconds of signal arrive at once


class RateMeter:
    """Keeps the least delayed arrival in each second of signal, since links only ever add delay."""

    def __init__(self, declared_hz: float, *, buffered: bool = False) -> None:
        self._declared_hz = declared_hz
        self._buffered = buffered
        self._prompt = (0.0, math.inf)  # the delay when there is no backlog, and when that was reckoned
        self._points: deque[tuple[float, float]] = deque(maxlen=MAX_POINTS)  # signal time, delay
        self._best: tuple[float, float] | None = None
        self._latest = (0.0, 0.0)
        self._skipped = (0.0, 0.0)
        self._ratio: float | None = None

    def note(self, end_index: int, now_s: float, *, counted: bool = True) -> None:
        """Takes the newest sample's arrival. Time that the board did not count itself is left out."""
        signal_s = end_index / self._declared_hz
        delay_s = now_s - signal_s
        if not counted:
            self._skipped = (signal_s - self._latest[0], delay_s - self._latest[1])
        self._latest = point = (signal_s - self._skipped[0], delay_s - self._skipped[1])
        if self._best and int(point[0]) != int(self._best[0]):
            if self._buffered:
                self._discount_backlog(*self._best)
            self._points.append(self._best)
            self._best = None
            self._measure()
        if self._best is None or point[1] < self._best[1]:
            self._best = point

    def _discount_backlog(self, signal_s: float, delay_s: float) -> None:
        """Catching up after a stall is no fast clock: delay that is made up is taken off earlier points.

        A fast clock still shows, since it takes the delay below what it was before the stall.
        """
        prompt_s = self._prompt[1] + BACKLOG_FADE * (signal_s - self._prompt[0])
        prompt_s = max(prompt_s, delay_s - LONGEST_BACKLOG_S)
        self._prompt = (signal_s, min(prompt_s, delay_s))
        level_s = max(prompt_s, delay_s)
        for at in reversed(range(len(self._points))):
            if self._points[at][1] <= level_s:
                break
            self._points[at] = (self._points[at][0], level_s)

    def _measure(self) -> None:
        if len(self._points) < EARLY_POINTS:
            return
        slopes = [_slope(*pair) for pair in pairwise(self._points)]
        # Jitter fools the median of the slopes, and one lasting hold-up fools the overall slope. A wrong rate
        # shows in both.
        slope = min(statistics.median(slopes), _slope(self._points[0], self._points[-1]), key=abs)
        latest = [_ratio(one) - 1 for one in slopes[-EARLY_POINTS:]]
        if min(latest) > EARLY_TOLERANCE or max(latest) < -EARLY_TOLERANCE:  # a gross change need not wait
            slope = statistics.median(slopes[-EARLY_POINTS:])
        self._ratio = _ratio(slope)

    @property
    def measured_hz(self) -> float | None:
        return self._ratio and self._ratio * self._declared_hz

    @property
    def sure(self) -> bool:
        return len(self._points) >= SURE_POINTS

    @property
    def settled(self) -> bool:
        """Whether one arrival a second will do. Packets then blur each slope, but not the overall one."""
        return self.sure and abs(_ratio(_slope(self._points[0], self._points[-1])) - 1) < SETTLED_TOLERANCE

    @property
    def doubtful(self) -> bool:
        return self._ratio is not None and abs(self._ratio - 1) > (
            RATE_TOLERANCE if self.sure else EARLY_TOLERANCE
        )


def _ratio(slope: float) -> float:
    """True rate over declared rate, from the delay gained per second of signal."""
    return 1 / max(1 + slope, SHORTEST_SECOND_S)


def _slope(earlier: tuple[float, float], later: tuple[float, float]) -> float:
    return (later[1] - earlier[1]) / (later[0] - earlier[0])
