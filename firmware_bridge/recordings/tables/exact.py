"""Stamps from the converter, on each sample or each packet. They lie on a grid, whose holes are gaps."""

import math
from array import array
from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices

MAX_GAPS = 100_000
_MAX_ROUNDING = 0.55  # of a step: 512 Hz in whole ms. With more, a long step could be a loss or not
_MIN_SLACK = 0.1  # of a period
_MAX_SINGLE_GAP_SHARE = 0.002  # with more, they may be rounding
_STRETCH = 128  # steps, over which rounding cancels out and a change of rate does not
_MAX_DRIFT = 0.02


@dataclass(frozen=True)
class Timing:
    period: float
    scatter: float
    """How far a stamp may be from its sample's time."""
    gap_positions: Indices
    """The position of the first sample after each gap."""
    gap_lengths: Floats
    """The time lost in each."""
    usual_step: float = 0.0
    """What nearly all of the stamps step by, if they are that even."""
    setbacks: int = 0
    """How often the clock was set back."""


class ExactClock:
    """Follows the stamps for as long as each new one is a whole number of periods after the last."""

    def __init__(self, period: float, packet: int, rounding: float) -> None:
        self._period, self._packet, self._rounding = period, packet, rounding
        self._slack = max(_MIN_SLACK * period, 1.05 * rounding)
        # Rounded stamps cannot count lost samples, only lost packets.
        self._unit = packet if rounding > _MIN_SLACK * period else 1
        self._last: tuple[int, float] | None = None
        self._time = 0.0
        self._samples = 0
        self._gaps = array("d")  # position, advance, step

    @staticmethod
    def of(positions: Indices, stamps: Floats, mean_period: float) -> "ExactClock | None":
        """From the first stamps; None if they are too uneven."""
        new = np.flatnonzero(np.diff(stamps)) + 1
        advances, steps = np.diff(positions[new]), np.diff(stamps[new])
        if not len(steps):
            return None
        periods = steps / advances
        usual = periods <= (1 + _MAX_ROUNDING) * np.median(periods)
        if not usual.any():
            return None
        period, packet = float(steps[usual].sum() / advances[usual].sum()), round(np.median(advances))
        rounding = float(np.ptp(steps[usual] - advances[usual] * period))
        # A far shorter period is that of a computer's loop over the samples of one burst.
        if period < mean_period / 4 or rounding > _MAX_ROUNDING * packet * period:
            return None
        return ExactClock(period, packet, rounding)

    def add(self, positions: Indices, stamps: Floats) -> bool:
        position, stamp = self._last or (int(positions[0]), float(stamps[0]))
        new = np.diff(stamps, prepend=stamp) != 0
        positions, stamps = positions[new], stamps[new]
        advances, steps = np.diff(positions, prepend=position), np.diff(stamps, prepend=stamp)
        is_first = self._last is None
        self._last = (int(positions[-1]), float(stamps[-1])) if len(stamps) else (position, stamp)
        if is_first and len(steps) and advances[0] < self._packet:  # it began part of the way through a tick
            positions, advances, steps = positions[1:], advances[1:], steps[1:]

        excess = steps - advances * self._period
        near = excess < 100 * self._unit * self._period
        off_grid = (excess < -self._slack) | (near & (np.abs(excess - self._on_grid(excess)) > self._slack))
        gaps = excess > max(self._period / 2, self._slack)
        self._time += float(steps[~gaps].sum())
        self._samples += int(advances[~gaps].sum())
        self._gaps.extend(np.column_stack([positions, advances, steps])[gaps].ravel())
        return not off_grid.any() and _is_steady(steps, excess, gaps) and len(self._gaps) <= 3 * MAX_GAPS

    def timing(self) -> Timing | None:
        if not self._samples or not self._time > 0:
            return None
        self._period = period = self._time / self._samples
        positions, advances, steps = np.array(self._gaps).reshape(-1, 3).T
        lost = steps - advances * period
        if self._are_rounding(positions[lost < 1.5 * period]):
            return None
        counted = np.abs(lost - self._on_grid(lost)) <= self._slack
        samples = np.rint(self._on_grid(lost) / period)
        # Short gaps that are counted to the sample belong in the fit: the rounding of their ends cancels out.
        fitted = counted & (samples < 100 * self._unit)
        exact = (self._time + steps[fitted].sum()) / (self._samples + (advances + samples)[fitted].sum())
        lost = np.where(counted, samples * exact, lost)
        scatter = max(period, 2 * self._rounding * math.sqrt(1 + np.count_nonzero(~fitted)))
        return Timing(float(exact), scatter, positions.astype(int), lost)

    def _on_grid(self, times: Floats) -> Floats:
        return np.rint(times / (self._unit * self._period)) * self._unit * self._period

    def _are_rounding(self, single_gaps: Floats) -> bool:
        """990 Hz stamped in whole ms looks like 1000 Hz with every hundredth sample lost."""
        if len(single_gaps) <= max(5, _MAX_SINGLE_GAP_SHARE * self._samples):
            return False
        spacing, digits = np.diff(single_gaps), math.log10(self._period)
        is_regular = np.mean(np.abs(spacing - np.median(spacing)) <= 1 + 0.1 * np.median(spacing)) > 0.8
        return bool(is_regular and abs(digits - round(digits)) < 0.01)


def _is_steady(steps: Floats, excess: Floats, gaps: Flags) -> bool:
    """A lower rate looks like a loss after every sample, or like rounding that is always upwards."""
    time, drift, losses = (
        values[: len(values) // _STRETCH * _STRETCH].reshape(-1, _STRETCH).sum(axis=1)
        for values in (steps * ~gaps, excess * ~gaps, gaps)
    )
    return bool(np.all(np.abs(drift) <= _MAX_DRIFT * time) and np.all(losses < _STRETCH))
