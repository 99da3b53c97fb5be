"""Time-domain variability of beat intervals, as running sums."""

import math

from edge.measures.ectopics import Interval

MIN_TOTAL_S = 30.0  # about seventy fetal beats; fewer describe a moment, not a recording
MIN_PAIRS = 30
NN50_MS = 50.0
# Independent errors in the beats' times, of variance 1, add this to the mean square of the first and of the
# third difference of the intervals. The third holds little of the heart's own, smoother, variation.
NOISE_IN_STEP, NOISE_IN_THIRD = 6, 70
MAX_NOISE_SHARE = 0.36  # of RMSSD's square: with more, the true RMSSD may be under 0.8 of the measured one


class Intervals:
    def __init__(self) -> None:
        self.count = self.ectopic = 0
        self._mean_ms = self._squares = 0.0
        self._pairs = self._over_50 = 0
        self._step_squares = 0.0
        self._thirds, self._third_squares = 0, 0.0
        self._unbroken_ms: list[float] = []

    def add(self, interval: Interval) -> None:
        """No difference is taken across a gap or an ectopic interval."""
        self.ectopic += interval.ectopic
        if interval.ectopic or interval.follows_gap:
            self._unbroken_ms = []
        if interval.ectopic:
            return
        interval_ms = 1000 * interval.length_s
        self.count += 1
        departure_ms = interval_ms - self._mean_ms
        self._mean_ms += departure_ms / self.count
        self._squares += departure_ms * (interval_ms - self._mean_ms)
        before = self._unbroken_ms
        if before:
            step_ms = round(abs(interval_ms - before[-1]), 6)
            self._pairs += 1
            self._step_squares += step_ms**2
            self._over_50 += step_ms > NN50_MS
        if len(before) == 3:
            self._thirds += 1
            self._third_squares += round(interval_ms - 3 * before[2] + 3 * before[1] - before[0], 6) ** 2
        self._unbroken_ms = [*before[-2:], interval_ms]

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
    def timing_noise_ms(self) -> float | None:
        """The most that errors of timing can be, as RMS. Variation from beat to beat counts towards it."""
        if not self._enough or self._thirds < MIN_PAIRS:
            return None
        return math.sqrt(self._third_squares / self._thirds / NOISE_IN_THIRD)

    @property
    def rmssd_is_upper_bound(self) -> bool:
        rmssd_ms, noise_ms = self.rmssd_ms, self.timing_noise_ms
        if rmssd_ms is None:
            return False
        return noise_ms is None or NOISE_IN_STEP * noise_ms**2 > MAX_NOISE_SHARE * rmssd_ms**2

    @property
    def _enough(self) -> bool:
        return self.count > 1 and self.count * self._mean_ms >= 1000 * MIN_TOTAL_S

    @property
    def _enough_pairs(self) -> bool:
        return self._enough and self._pairs >= MIN_PAIRS
