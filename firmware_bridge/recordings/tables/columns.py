"""Which column is the time, which counts the samples, and which are signals."""

import re
from dataclasses import dataclass, replace

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.leads import PLACES, Kind, kind_of, label_words, names_another_sensor
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.units import microvolts_per, seconds_per

_TIME_NAME = re.compile(r"^(t|ts|tid|tijd|czas|cas|temps|tempo|tiempo|utc)$|\b(time|elapsed|epoch|unix|zeit)")
_COUNTER_NAME = re.compile(
    r"^(n|i|k|no|nr|idx|id|row|frame|samples?)$"
    r"|\b(index|counter|n?seq|sequence|packet|package|pkt)\b"
    r"|^(sample|frame|row) (n|no|nr|num|number|id|idx|count|interval)$"
)
_RISE_LAG = 32  # rows; stamps that jitter out of order still rise over this many
_LIVELY = 0.3  # a lead rises in this share of its rows, and falls in as many
_GRAVITY = (1.0, 9.81)  # in g and in m/s²


@dataclass(frozen=True)
class SignalColumn:
    column: int
    label: str
    unit: str
    doubt: str | None = None


@dataclass(frozen=True)
class Columns:
    format: str
    signals: tuple[SignalColumn, ...]
    time: int | None
    counter: int | None
    warnings: tuple[str, ...] = ()
    no_default: str = ""
    pads_with_zeros: bool = False
    """True when a row of nothing but zeros is no sample, as at the top of OpenBCI GUI 5's files."""
    wrap: float = 0.0
    """What must be taken from the upper half of the counts, if they have lost their sign."""


def signed(counts: Floats, wrap: float) -> Floats:
    return counts - wrap * (counts >= wrap / 2) if wrap else counts


def find_columns(grid: Grid, head: Floats) -> Columns:
    times, counters, signals = [], [], []
    steps = np.diff(head, axis=0)
    liveliest = np.minimum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0)).max() / len(head)
    for column, (name, unit) in enumerate(zip(grid.names, grid.units, strict=True)):
        values, holds = head[np.isfinite(head[:, column]), column], grid.holds.get(column)
        is_ramp = liveliest > _LIVELY and np.sum(np.diff(values) > 0) > 0.98 * len(head)
        is_lead = (microvolts_per(unit) or kind_of(name) in PLACES) and not is_ramp
        if holds == Holds.TEXT or not (len(values) or is_lead or kind_of(name or "index") != Kind.OTHER):
            continue
        counts, named_so = counts_packets(values), _COUNTER_NAME.search(label_words(name))
        label, doubt = name if name.strip("0123456789") else f"column {column + 1}", grid.doubts.get(column)
        if holds == Holds.TIME or seconds_per(unit) or (is_time_name(name) and not is_lead):
            times.append(column)
        elif is_lead:
            signals.append(SignalColumn(column, label, unit, doubt))
        elif is_counter(values) or (counts and (named_so or not _only_rises(values))):
            counters.append(column)
        elif _only_rises(values) and not names_another_sensor(name):
            times.append(column)
        elif not named_so or np.sum(np.diff(values) < 0) > 0.1 * len(values):  # "I" and "sample" may be leads
            doubt = doubt or (_doubt(name, head[:, column]) if liveliest > _LIVELY else None)
            signals.append(SignalColumn(column, label, unit, doubt))

    signals = _without_accelerometer(signals, head)
    leads = [signal for signal in signals if not signal.doubt and kind_of(signal.label) != Kind.OTHER]
    wrap, warnings = _lost_sign(head[:, [lead.column for lead in leads]])
    if sum(lead.label == f"column {lead.column + 1}" for lead in leads) > 1:
        warnings += ("its columns have no names: if some are not abdominal leads, choose with --leads",)
    time = max(times, key=lambda column: _merit(grid, head, column), default=None)
    counters = [column for column in counters if _moves_in_steps(head[:, column])]
    counter = max(counters, key=lambda column: _counter_merit(grid, head, column), default=None)
    return Columns(grid.format, tuple(signals), time, counter, warnings, wrap=wrap)


def _without_accelerometer(signals: list[SignalColumn], head: Floats) -> list[SignalColumn]:
    """Three columns with no telling names, whose length as a vector is gravity's, beside far larger leads."""
    values = np.nan_to_num(head[:, [signal.column for signal in signals]])
    for first in range(len(signals) - 2):
        axes, sizes = slice(first, first + 3), np.abs(np.diff(values, axis=0)).mean(axis=0)
        length = np.median(np.linalg.norm(values[:, axes], axis=1))
        unknown = all(kind_of(s.label) == Kind.UNKNOWN and not s.unit for s in signals[axes])
        if unknown and np.isclose(length, _GRAVITY, 0.1).any() and sizes.max() > 10 * sizes[axes].max():
            signals[axes] = [replace(s, doubt="an accelerometer, by its size") for s in signals[axes]]
    return signals


def _lost_sign(leads: Floats) -> tuple[float, tuple[str, ...]]:
    """Where negative counts were printed as a power of two less their size: that power, and a warning."""
    values = np.unique(leads[np.isfinite(leads)])
    low, high = (values[side * (values - values[-1:] / 2) > 0.4 * values[-1:]] for side in (-1, 1))
    crossings = np.sum(np.abs(np.diff(leads, axis=0)) > 0.8 * values.max(initial=0))
    if min(len(low), len(high), crossings) < 8 or len(low) + len(high) < len(values) or values[0] < 0:
        return 0.0, ()
    wrap, cause = 2 ** np.ceil(np.log2(values[-1] + 1)), "negative counts seem to have lost their sign"
    if values[-1] > 0.99 * wrap and np.all(values == np.rint(values)):
        return float(wrap), (f"{cause}: taking {wrap:,.0f} from those over half of that",)
    return 0.0, (f"{cause}, as its leads jump between 0 and {values[-1]:,.0f}; print them as signed numbers",)


def is_time_name(name: str) -> bool:
    return _TIME_NAME.search(label_words(name)) is not None


def is_counter(values: Floats) -> bool:
    """Whole numbers that nearly always go up by one, though they may wrap or skip."""
    if len(values) < 3 or np.any(values != np.rint(values)) or not np.ptp(values):
        return False
    return bool(np.mean(np.diff(values) % (np.ptp(values) + 1) == 1) > 0.7)


def counts_packets(values: Floats) -> bool:
    """Whole numbers that move only by one fixed step up, apart from wrapping."""
    moves = np.diff(values)[np.diff(values) != 0]
    if len(moves) < 20 or np.any(values != np.rint(values)):
        return False
    return bool(np.median(moves) > 0 and np.mean(moves == np.median(moves)) > 0.8)


def _moves_in_steps(values: Floats) -> bool:
    """False of a rounded clock that wraps, whose uneven steps are no losses."""
    moves = np.diff(values[np.isfinite(values)])
    return not np.any(moves[moves > 0] % np.median(moves[moves > 0]))


def _counter_merit(grid: Grid, head: Floats, column: int) -> tuple[int, bool, int]:
    """The best counter shows the most losses. Row numbers show none, nor does a place within a packet."""
    values = head[np.isfinite(head[:, column]), column]
    moves = np.diff(values)
    step, wraps = np.median(moves[moves > 0]), moves == -np.ptp(values)
    odd = np.count_nonzero((moves != 0) & (moves != step) & ~wraps)
    numbers_rows = not wraps.any() and label_words(grid.names[column]) in ("", "index", "row", "unnamed 0")
    return int(odd), not numbers_rows, -int(wraps.sum())


def _only_rises(values: Floats) -> bool:
    """True of a clock in any language. An ECG falls after every beat, however steeply it drifts."""
    lag = np.clip(len(values) // 256, 1, _RISE_LAG)
    if np.count_nonzero(np.diff(values) > 0) < 8:
        return False
    falls, rises = values[lag:] < values[:-lag], values[lag:] > values[:-lag]
    return bool(falls.mean() < 0.005 and rises.sum() > 20 * falls.sum())


def _doubt(name: str, column: Floats) -> str | None:
    """Accelerometers, markers and battery levels are held or empty for many rows while the leads move.

    A lead that is off for a while is still too, but once it is on it changes in row after row.
    """
    changes = np.abs(np.diff(column)) > 0
    if np.count_nonzero(np.diff(np.isnan(column))) > max(4, np.sum(np.isfinite(column))):
        return "only some rows have it"
    if is_counter(-column):
        return "counts downwards"
    if np.sum(np.isfinite(column)) < 100 or (name and not changes.any()):
        return None
    in_runs = np.sum(changes[2:] & changes[1:-1] & changes[:-2]) > 0.1 * changes.sum()
    return "changes too seldom for an ECG" if changes.mean() < 0.45 and not in_runs else None


def _merit(grid: Grid, head: Floats, column: int) -> tuple[bool, bool, int]:
    """Of several clocks, the best is one that runs, then one whose unit is known, then the finest."""
    values = head[np.isfinite(head[:, column]), column]
    runs = _only_rises(values)
    has_unit = grid.holds.get(column) == Holds.TIME or bool(seconds_per(grid.units[column]))
    return runs, has_unit or (runs and epoch_unit_s(values[0]) is not None), len(np.unique(values))


def epoch_unit_s(stamp: float) -> float | None:
    """The unit in which this would be a Unix time between 2001 and 2096, if there is one."""
    return next((unit_s for unit_s in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 <= stamp * unit_s < 4e9), None)
