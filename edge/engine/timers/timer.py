"""One timer's pulses: where they fall, what they look like, and how they are taken out."""

import math
from dataclasses import dataclass

import numpy as np

from edge.dsp.arrays import lay, middle, sample_at, trimmed_mean
from edge.engine.timers.phase import PULSE_OFFSETS, PULSE_REACH, Fold, cycles_of
from edge.models.features import high_pass
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

CONFIRMING = 25 * RATE_HZ  # a flat trace can keep its phase for less, so no timer is announced sooner
LATENESS = 0.4  # samples by which a pulse is expected to be late; this holds its fit back against the noise
NOISE_ALIKE = 5.0  # samples over which filtered noise is alike
ON_PULSE, ON_PULSE_SHARE = 20, 0.75  # samples from a pulse
_WRAP = 2  # samples of a cycle that are repeated at either end, for interpolation
_TAPER = np.minimum(1, 3 * np.hanning(len(PULSE_OFFSETS)))


@dataclass(frozen=True)
class Timer:
    period: float
    firsts: tuple[float, ...]
    """The stream positions of the pulses of one cycle. A square wave has two."""
    cycle: Floats
    """Leads × samples, from `_WRAP` before the first of those; zero once the pulses have ceased."""
    since: int
    until: int
    """The stream positions between which it is known to have kept its phase."""

    @classmethod
    def learn(cls, signal: Floats, end: int, found: Fold, since: int) -> "Timer":
        """From leads × samples that end at a stream position, and their fold."""
        offsets = np.arange(-_WRAP, math.ceil(found.period) + _WRAP + 1)
        cycles = cycles_of(signal, found.pulses[0], found.period, offsets)
        cycles[cycles == 0] = np.nan
        firsts = tuple(end - signal.shape[1] + first for first in found.pulses)
        return cls(found.period, firsts, trimmed_mean(cycles), since, end)

    @property
    def confirmed(self) -> bool:
        return self.until - self.since >= CONFIRMING

    @property
    def sizes(self) -> Floats:
        """On each lead, peak to peak."""
        return np.ptp(self.cycle, axis=1)

    def positions(self, start: float, stop: float) -> list[float]:
        """Of the pulses between two stream positions."""
        trains = (
            np.arange(start + (first - start) % self.period, stop, self.period) for first in self.firsts
        )
        return sorted(np.concatenate(list(trains)).tolist())

    def explains(self, beats: Indices, origin: int) -> bool:
        """Whether nearly all of these beats fall on its pulses, and so are what is left of them."""
        lags = (beats[:, None] + (origin - np.array(self.firsts)) + ON_PULSE) % self.period
        return bool(np.count_nonzero(lags.min(axis=1) < 2 * ON_PULSE) > ON_PULSE_SHARE * len(beats))

    def pulses(self, start: int, stop: int) -> Floats:
        """Leads × samples between two stream positions, as they would be if none were late."""
        return self._at((np.arange(stop - start) + (start - self.firsts[0])) % self.period)

    def _at(self, phases: Floats) -> Floats:
        return sample_at(self.cycle, phases + _WRAP, np.zeros(1, dtype=int))[:, :, 0].T

    def departures(self, residual: Floats, origin: int) -> Floats:
        """What is left of the pulses in a residual without `pulses`, because they came late or not at all."""
        left, fast = np.zeros_like(residual), high_pass(residual)
        noise = NOISE_ALIKE * middle(fast * fast)[:, None] * 2.2 + 1e-30
        for first in self.firsts:
            times = np.arange((first - origin) % self.period, residual.shape[1], self.period)
            centres = np.rint(times).astype(int)
            places = centres[:, None] + PULSE_OFFSETS
            phases = (places - times[:, None] + first - self.firsts[0]) % self.period
            shapes = self._at(phases.ravel()).reshape(len(residual), *places.shape).transpose(1, 0, 2)
            slopes = np.gradient(shapes, axis=2) * _TAPER
            pieces = fast.take(places, axis=1, mode="clip").transpose(1, 0, 2) / noise
            sharp = high_pass(shapes) * _TAPER
            # A size of its own for each pulse would swallow a fetal beat under it; five together cannot.
            changes = (pieces * sharp).sum(axis=(1, 2)) / ((sharp * sharp / noise).sum(axis=(1, 2)) + 1e-30)
            neighbours = (np.arange(len(changes))[:, None] + np.arange(-2, 3)).clip(0, len(changes) - 1)
            changes = middle(changes[neighbours]).clip(-1, 1)
            shifts = (pieces * slopes).sum(axis=(1, 2)) / (
                (slopes * slopes / noise).sum(axis=(1, 2)) + LATENESS**-2
            )
            fitted = changes[:, None, None] * shapes * _TAPER + shifts.clip(-1, 1)[:, None, None] * slopes
            lay(left, fitted, centres, PULSE_REACH)
        return left
