"""A sample period and the gaps, from timestamps in any unit, in one pass.

Stamps come from the converter or from the computer that received the samples. The first kind lie on a grid,
and any empty place in it is a gap. The second are late by a varying amount but never early, so the least late
stamp of every stretch (its anchor) is close to the truth: the anchors give the period, and a jump is a gap
only if the anchors after it never catch up.
"""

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
JUMP_PERIODS = 8  # a computer's scheduling delays a stamp by a few periods all the time
_EXACT_JUMP_PERIODS = 3.5  # over what rounding to whole milliseconds does at 1,024 Hz
MIN_GAP_PERIODS = 6  # the clocks of converter and computer drift by nearly this between anchors
MAX_BACKWARDS_PERIODS = 250  # a time server's correction; more is two recordings, or unsorted rows
MAX_RATE_CHANGE = 0.05  # 7 bpm at a fetal rate, and far beyond any oscillator's drift
_STRETCH_ROWS = 1024
_MAX_CATCH_UP_ROWS = 30_000  # no receive buffer holds more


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


class ClockError(Exception):
    """The stamps are not those of one evenly sampled recording."""


class TimestampReader:
    """Learns the stamps' habits from the first of them, and is then given all of them, in pieces."""

    def __init__(self, positions: Indices, stamps: Floats, place: str) -> None:
        steps = np.diff(stamps) / np.diff(positions)
        if not np.any(steps > 0):
            raise ClockError("its time column does not advance")
        parts = np.array_split(steps, min(len(steps), np.clip(len(steps) // 2048, 5, 16)))
        self._pause = float(max(np.median([part.max() for part in parts]), np.median(steps[steps > 0])))
        self._period = self._mean(steps, 1.5 * self._pause)
        self._jump = JUMP_PERIODS * self._period
        self._usual_step = 0.0
        rushes = _share_of_rushes(steps, self._jump)
        if rushes < 0.003:
            usual = steps[(steps >= 0) & (steps < 2.2 * np.median(steps))]
            self._usual_step = float(usual.mean()) if len(usual) > 0.8 * len(steps) else 0.0
            if self._usual_step and not rushes:  # nothing was ever held up, so a short jump is no delay
                self._jump = _EXACT_JUMP_PERIODS * self._usual_step
            self._period = self._mean(steps, self._jump)
            self._pause = float(steps[np.abs(steps) <= self._jump].max())
        else:
            self._jump = max(self._jump, 1.5 * self._pause)
            self._period = self._period_of_bursts(positions, stamps)
        self._stretch = max(_STRETCH_ROWS, 4 * self._pause / self._period)
        self._place = place
        self._exact = ExactClock.of(positions, stamps, self._period)
        self._last: tuple[int, float] | None = None
        self._segment = 0
        self._anchors = array("d")  # position, stamp, segment, rows
        self._jumps = array("d")  # position, size, segment

    @staticmethod
    def _mean(steps: Floats, limit: float) -> float:
        usual = steps[np.abs(steps) <= limit]
        if not usual.sum() > 0:
            raise ClockError("its time column does not advance steadily")
        return float(usual.mean())

    def _period_of_bursts(self, positions: Indices, stamps: Floats) -> float:
        """From the end of one burst to the end of the next, since a part of a burst takes no time."""
        waits = np.diff(stamps) - (np.diff(positions) - 1) * self._period
        ends = np.flatnonzero(waits >= self._pause / 4)
        usual = waits[ends[:-1]] <= self._jump
        rows, time = np.diff(positions[ends])[usual].sum(), np.diff(stamps[ends])[usual].sum()
        return float(time / rows) if time > 0 else self._period

    def add(self, positions: Indices, stamps: Floats, places: Indices) -> None:
        if not len(stamps):
            return
        position, stamp = self._last or (positions[0] - 1, stamps[0] - self._period)
        advances, steps = np.diff(positions, prepend=position), np.diff(stamps, prepend=stamp)
        backwards = steps < -max(MAX_BACKWARDS_PERIODS * self._period, 2 * self._jump)
        if backwards.any():
            raise ClockError(f"its time runs backwards at {self._place} {places[np.argmax(backwards)]}")
        if self._exact and not self._exact.add(positions, stamps):
            self._exact = None
        self._last = int(positions[-1]), float(stamps[-1])

        excess = steps - advances * self._period
        jumps = np.abs(excess) > self._jump
        starts = np.flatnonzero(jumps | (np.arange(len(jumps)) == 0)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(jumps)], strict=True):
            if jumps[start]:
                self._segment += 1
                self._jumps.extend((positions[start], excess[start], self._segment))
            for rows in np.array_split(np.arange(start, stop), max(1, int((stop - start) / self._stretch))):
                best = rows[np.argmin(stamps[rows] - stamps[start] - positions[rows] * self._period)]
                self._anchors.extend((positions[best], stamps[best], self._segment, len(rows)))
        if self._segment > MAX_GAPS:
            raise ClockError(f"its time jumps more than {MAX_GAPS:,} times")

    def timing(self) -> Timing:
        if self._exact and (timing := self._exact.timing()):
            return timing
        positions, stamps, segments, sizes = np.array(self._anchors).reshape(-1, 4).T
        least_gap = max(min(MIN_GAP_PERIODS * self._period, 0.75 * self._jump), self._pause / 2)
        full = sizes >= min(self._stretch, sizes.max()) / 2
        period = self._fitted_period(positions[full], stamps[full], segments[full], least_gap)
        lateness = stamps - stamps[0] - positions * period

        gaps, settled, since = [], full.copy(), 0
        jumps = np.array(self._jumps).reshape(-1, 3)
        undone = np.abs(jumps[1:, 1] + jumps[:-1, 1]) < least_gap  # the clock was set, and then set right
        for at, (position, size, segment) in enumerate(jumps):
            first = int(np.searchsorted(segments, segment))
            reach = min(max(size, 0) / period, _MAX_CATCH_UP_ROWS) + 2 * self._stretch
            last = max(first + 1, int(np.searchsorted(positions, position + reach)))
            recent = max(since, min(first - 1, int(np.searchsorted(positions, position - 2 * self._stretch))))
            lost = min(size, lateness[first:last].min() - lateness[recent:first].min())
            if size < 0 or lost > least_gap:
                since = first
            if lost > least_gap and not undone[max(0, at - 1) : at + 1].any():
                gaps.append((position, lost))
            caught_up = (size - lost) / period + self._stretch
            settled[first : int(np.searchsorted(positions, position + caught_up))] = False
        _check_steady(positions[settled], lateness[settled], segments[settled], period, least_gap)
        gap_positions, gap_lengths = np.array(gaps).reshape(-1, 2).T
        setbacks = int(np.sum(jumps[:, 1] < 0))
        return Timing(period, self._pause, gap_positions.astype(int), gap_lengths, self._usual_step, setbacks)

    def _fitted_period(self, positions: Floats, stamps: Floats, segments: Floats, slack: float) -> float:
        joined = np.diff(segments) == 0
        rows, times = np.diff(positions)[joined], np.diff(stamps)[joined]
        if rows.sum() < 2 * self._stretch:
            return self._period
        usual = float(np.quantile(times / rows, 0.5, weights=rows, method="inverted_cdf"))
        agree = np.abs(times - rows * usual) <= np.maximum(MAX_RATE_CHANGE * rows * usual, slack)
        if not times[agree].sum() > 0:
            raise ClockError("its time column does not advance steadily")
        return float(times[agree].sum() / rows[agree].sum())


def _check_steady(positions: Floats, lateness: Floats, segments: Floats, period: float, slack: float) -> None:
    rows, drift = positions[3:] - positions[:-3], np.abs(lateness[3:] - lateness[:-3])
    unsteady = (segments[3:] == segments[:-3]) & (drift > MAX_RATE_CHANGE * rows * period + 3 * slack)
    if unsteady.any():
        near = positions[np.argmax(unsteady) + 1]
        raise ClockError(f"its sample rate is not steady (see around sample {near:,.0f})")


def _share_of_rushes(steps: Floats, jump: float) -> float:
    """Of the steps between jumps. They are the period itself unless samples come in a rush after a delay."""
    short = steps[np.abs(steps) <= jump]
    most_of_the_time = short.sum() > 0.5 * np.minimum(steps, np.quantile(steps, 0.999)).sum()
    if len(short) < 2 or not most_of_the_time or not jump < 16 * short.mean():
        return 1.0
    hasty = short < short.mean() / 2  # one alone is no rush: 1,024 Hz in whole milliseconds has steps of 0
    return float(np.mean(hasty[1:] & hasty[:-1]))
