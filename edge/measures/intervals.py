"""Time-domain variability of beat intervals, as running sums."""

import math

from edge.measures.ectopics import Interval

MIN_TOTAL_S = 30.0  # about seventy fetal beats; fewer describe a moment, not a recording
MIN_PAIRS = 30
NN50_MS = 50.0


class Intervals:
    def __init__(self) -> None:
        self.count = self.ectopic = 0
        self._mean_ms = self._squares = 0.0
        self._pairs = self._over_50 = 0
        self._step_squares = 0.0
        self._previous_ms: float | None = None

    def add(self, interval: Interval) -> None:
        """No difference is taken across a gap or an ectopic interval."""
        interval_ms = None if interval.ectopic else 1000 * interval.length_s
        self.ectopic += interval.ectopic
        if interval_ms is not None:
            self.count += 1
            departure_ms = interval_ms - self._mean_ms
            self._mean_ms += departure_ms / self.count
            self._squares += departure_ms * (interval_ms - self._mean_ms)
            if self._previous_ms is not None and not interval.follows_gap:
                step_ms = round(abs(interval_ms - self._previous_ms), 6)
                self._pairs += 1
                self._step_squares += step_ms**2
                self._over_50 += step_ms > NN50_MS
        self._previous_ms = interval_ms

    @property
    def mean_ms(self) -> float | None:
        return self._mean_ms if self._enough else None

    @property
    def sdnn_ms(self) -> float | None:
        return math.sqrt(self._squares / (self.count - 1)) if self._enough else None

    @property
    def rmssd_ms(self) -> float | None:
        return math.sqrt(self._step_squares / self._pairs) if self._enough_pairs else None

    @property
    def pnn50_percent(self) -> float | None:
        return 100 * self._over_50 / self._pairs if self._enough_pairs else None

    @property
    def _enough(self) -> bool:
        return self.count > 1 and self.count * self._mean_ms >= 1000 * MIN_TOTAL_S

    @property
    def _enough_pairs(self) -> bool:
        return self._enough and self._pairs >= MIN_PAIRS
