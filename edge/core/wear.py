"""Whether a belt is being worn: whether any heart, the mother's or the fetus's, is heard.

A rate is not needed: a wearer with a very irregular rhythm has beats and no rate. Nor is a reliable beat
enough: the crackle of a belt off the body has those, but they differ in shape or come at random. Nor is
a steady rate enough: until the engine has recognised a board's tick, it may take it for the mother.
"""

from collections import deque
from itertools import pairwise

import numpy as np

from edge.results import ROW_S, Beat, Results

IDLE_S = 600.0  # this long with no heart at all ends a run
WEAR_WINDOW_S = 30.0
MIN_RATE_S = 10.0  # of the window; electrode noise has given a maternal rate for up to 8 s
MIN_COVERAGE = 0.8  # of the window, by intervals between the mother's beats
MAX_INTERVAL_S = 2.5
# The least median confidence, and the most variation (standard deviation over mean) of the intervals. First
# for beats that are all alike: atrial fibrillation varies by up to 0.35. Then for noisier ones, which must be
# steadier, as in hours of random clicks some window reaches 0.91 and 0.27. Last for a steady train that the
# engine half believes, as when every second beat has another shape.
BEAT_TRAINS = ((0.94, 0.35), (0.88, 0.22), (0.4, 0.1))
TRAIN_HOLD_S = 10.0  # in days of clicks a window passes by luck, but only for a moment
# Pulses that keep their phase are a timer's. Any period over 0.1 s has a harmonic in this band, where beats
# that stray from their places by 30 ms have lost the phase: a heart's do that within seconds.
PHASE_BAND_HZ = (5.0, 10.0)
MIN_PHASE_LOCK = 0.85  # 1 if every beat falls at one phase of a period
PHASE_BEATS = 8  # fewer could lock by chance
PHASE_BIN_S, PHASE_BINS = 0.01, 2**13


class WearDetector:
    """Follows one stream's results. Times are the stream's."""

    def __init__(self) -> None:
        self.first_heard_s: float | None = None
        self.last_heard_s: float | None = None
        self.last_fetal_rate_s: float | None = None
        """However brief."""
        self._now_s = self._no_train_s = 0.0
        self._rates_s: deque[float] = deque()
        self._beats: deque[Beat] = deque()

    @property
    def idle_s(self) -> float:
        """How long no heart has been heard."""
        return self._now_s - (self.last_heard_s or 0.0)

    def add(self, results: Results) -> None:
        self._beats.extend(beat for beat in results.beats if beat.heart == "maternal")
        if not results.rates:
            return
        for rate in results.rates:
            if fetal := rate.fetal_bpm is not None or rate.second_bpm is not None:
                self.last_fetal_rate_s = rate.time_s
            if fetal or rate.maternal_bpm is not None:
                self._rates_s.append(rate.time_s)
        self._now_s = results.rates[-1].time_s
        while self._rates_s and self._rates_s[0] < self._now_s - WEAR_WINDOW_S:
            self._rates_s.popleft()
        while self._beats and self._beats[0].time_s < self._now_s - WEAR_WINDOW_S:
            self._beats.popleft()
        fetus_heard = (self.last_fetal_rate_s or -WEAR_WINDOW_S) > self._now_s - WEAR_WINDOW_S
        if not fetus_heard and _keep_phase(self._beats):
            self._rates_s.clear()
            self._no_train_s = self._now_s
        elif len(self._rates_s) * ROW_S >= MIN_RATE_S:
            self._heard(self._rates_s[0], self._rates_s[-1])
        elif not _is_a_heart(self._beats):
            self._no_train_s = self._now_s
        elif self._now_s - self._no_train_s >= TRAIN_HOLD_S:
            self._heard(max(0.0, self._beats[0].time_s - TRAIN_HOLD_S), self._beats[-1].time_s)

    def _heard(self, from_s: float, to_s: float) -> None:
        if self.first_heard_s is None:
            self.first_heard_s = from_s
        self.last_heard_s = max(to_s, self.last_heard_s or 0.0)


def _keep_phase(beats: deque[Beat]) -> bool:
    if len(beats) < PHASE_BEATS:
        return False
    times_s = np.array([beat.time_s - beats[0].time_s for beat in beats])
    spectrum = np.fft.rfft(np.bincount(np.rint(times_s / PHASE_BIN_S).astype(int)), PHASE_BINS)
    low, high = (round(hz * PHASE_BIN_S * PHASE_BINS) for hz in PHASE_BAND_HZ)
    return bool(np.abs(spectrum[low:high]).max() >= MIN_PHASE_LOCK * len(beats))


def _is_a_heart(beats: deque[Beat]) -> bool:
    intervals_s = [later.time_s - beat.time_s for beat, later in pairwise(beats)]
    intervals_s = [interval_s for interval_s in intervals_s if interval_s <= MAX_INTERVAL_S]
    if sum(intervals_s) < MIN_COVERAGE * WEAR_WINDOW_S:
        return False
    confidence = np.median([beat.confidence for beat in beats])
    variation = np.std(intervals_s) / np.mean(intervals_s)
    return any(confidence >= least and variation <= most for least, most in BEAT_TRAINS)
