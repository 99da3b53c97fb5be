"""The timers that are known. Every few seconds each is tested again, and another is looked for.

A very regular train is cancelled as soon as it is found, so it gets no rate. If it is a heart after all, its
phase wanders in the end, and it is let go.
"""

from dataclasses import replace

import numpy as np

from edge.dsp.arrays import middle
from edge.engine.maternal.history import History
from edge.engine.timers.comb import FOLDED, candidate_periods, whitened_spectrum
from edge.engine.timers.phase import Fold, Phase, fold
from edge.engine.timers.timer import Timer
from edge.results import RATE_HZ, Notice
from firmware_bridge.blocks import Floats, Indices

MAX_TIMERS = 3
CERTAIN = 45 * RATE_HZ  # no heart keeps its phase for so long
REMEMBERED = 60 * RATE_HZ  # after its pulses cease: it may come back at another phase, as after a lost link
SAME_PERIOD = 0.002  # as a share
CLOCKWORK = 2  # samples within which most intervals lie: what was taken for the mother is then tested too


class TimerFollower:
    def __init__(self, leads: int, unit: str) -> None:
        self.timers: tuple[Timer, ...] = ()
        self.notices: list[Notice] = []
        self._unit = unit
        self._signal: Floats = np.zeros((leads, 0), dtype=np.float32)  # with the timers, without the mother
        self._end = 0

    def examine(self, history: History) -> bool:
        """Whether a timer was found or let go, so that the mother must be looked for again."""
        pulses = _pulses(history.timers, history.origin, history.end) * ~history.missing
        older = self._signal[:, : max(self._signal.shape[1] + history.origin - self._end, 0)]
        self._signal = np.concatenate([older, history.residual + pulses], axis=1, dtype=np.float32)[
            :, -FOLDED:
        ]
        self._end, before = history.end, [timer.sizes.any() for timer in self.timers]
        retested = [self._retest(timer) for timer in self.timers]
        self.timers = tuple(timer for timer in retested if timer)
        # On a belt that nobody wears, or beside a faint mother, a tick is the tallest thing that recurs.
        if _is_clockwork(history.mother.beats) and self._search(history.leads):
            self._signal = history.leads + pulses
        while len(self.timers) < MAX_TIMERS and self._search(self._without(list(self.timers))):
            pass
        return before != [timer.sizes.any() for timer in self.timers]

    def _without(self, timers: list[Timer]) -> Floats:
        signal = self._signal
        return signal - _pulses(timers, self._end - signal.shape[1], self._end) * (signal != 0)

    def _retest(self, timer: Timer) -> Timer | None:
        signal = self._without([other for other in self.timers if other is not timer])
        found = _fold(signal, timer.period)
        if found.phase is Phase.KEPT:
            return self._announced(Timer.learn(signal, self._end, found, timer.since), timer.confirmed)
        if timer.until - timer.since >= CERTAIN and self._end - timer.until < REMEMBERED:
            return replace(timer, cycle=np.zeros_like(timer.cycle))
        return None

    def _search(self, signal: Floats) -> bool:
        spectrum, white = whitened_spectrum(signal), None
        for period in candidate_periods(spectrum):
            if any(_is_multiple(period, timer.period) for timer in self.timers):
                continue
            white = _white(spectrum, signal) if white is None else white
            if (found := _refined(white, period)).phase is Phase.KEPT:
                self._adopt(signal, found)
                return True
        return False

    def _adopt(self, signal: Floats, found: Fold) -> None:
        since = self._end - signal.shape[1] + round(found.pulses[0] - found.period)
        self.timers += (self._announced(Timer.learn(signal, self._end, found, since), False),)

    def _announced(self, timer: Timer, already: bool) -> Timer:
        if timer.confirmed and not already:
            note = f"every {1000 * timer.period / RATE_HZ:.1f} ms, up to {timer.sizes.max():.3g} {self._unit}"
            self.notices.append(Notice(max(timer.since, 0) / RATE_HZ, "interference", note))
        return timer


def without_departures(history: History) -> History:
    """With each pulse of its timers fitted, now that the mother is out of the way."""
    residual = history.residual
    for timer in history.timers:
        residual = residual - timer.departures(residual, history.origin) * ~history.missing
    return replace(history, residual=residual) if history.timers else history


def _pulses(timers: list[Timer] | tuple[Timer, ...], start: int, stop: int) -> Floats | np.float32:
    return sum((timer.pulses(start, stop) for timer in timers), np.float32(0))


def _white(spectrum: np.ndarray, signal: Floats) -> Floats:
    return np.fft.irfft(spectrum)[:, : signal.shape[1]] * signal.any(axis=0)


def _fold(signal: Floats, period: float) -> Fold:
    return fold(_white(whitened_spectrum(signal), signal), period)


def _refined(white: Floats, period: float) -> Fold:
    rough = fold(white, period)
    return fold(white, rough.period) if rough.phase is Phase.KEPT else rough


def _is_multiple(period: float, other: float) -> bool:
    ratio = max(period, other) / min(period, other)
    return abs(ratio / round(ratio) - 1) < SAME_PERIOD


def _is_clockwork(beats: Indices) -> bool:
    intervals = np.diff(beats)
    return len(beats) > 2 and bool(middle(np.abs(intervals - middle(intervals))) <= CLOCKWORK)
