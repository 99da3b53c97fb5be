"""Which column is the time, which counts the samples, and which are signals."""

import re
from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.leads import Kind, kind_of, label_words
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
    pads_with_zeros: bool = False
    """True when a row of nothing but zeros is no sample, as at the top of OpenBCI GUI 5's files."""


def find_columns(grid: Grid, head: Floats) -> Columns:
    times, counters, signals = [], [], []
    for column, (name, unit, holds) in enumerate(zip(grid.names, grid.units, grid.holds, strict=True)):
        values = head[np.isfinite(head[:, column]), column]
        words = label_words(name)
        is_lead = microvolts_per(unit) is not None or kind_of(name) in (
            Kind.ABDOMINAL,
            Kind.SCALP,
            Kind.CHEST,
        )
        if holds == Holds.TEXT or (
            not len(values) and not is_lead and kind_of(name or "index") == Kind.OTHER
        ):
            continue
        counts = not is_lead and _counts_packets(values)
        if holds == Holds.TIME or seconds_per(unit) or (is_time_name(name) and not is_lead):
            times.append(column)
        elif (not is_lead and is_counter(values)) or (counts and _COUNTER_NAME.search(words)):
            counters.append(column)
        elif not is_lead and _only_rises(values):
            times.append(column)
        elif counts:
            counters.append(column)
        else:
            # "I" is also a lead, and "sample" a usual name for the only one.
            by_name = not is_lead and _COUNTER_NAME.search(words) and _share_of_rises(values) > 0.9
            if not by_name:
                label = name if name and not name.isdigit() else f"column {column + 1}"
                doubt = grid.doubts.get(column) or (None if is_lead else _doubt(name, values, head))
                signals.append(SignalColumn(column, label, unit, doubt))

    warnings = []
    if sum(not s.doubt and s.label == f"column {s.column + 1}" for s in signals) > 1:
        warnings.append("its columns have no names: if some are not abdominal leads, choose with --leads")
    time = max(times, key=lambda column: _merit(grid, head, column), default=None)
    counters = [column for column in counters if _moves_in_steps(head[:, column])]
    counter = max(counters, key=lambda column: _counter_merit(grid, head, column), default=None)
    return Columns(grid.format, tuple(signals), time, counter, tuple(warnings))


def is_time_name(name: str) -> bool:
    return _TIME_NAME.search(label_words(name)) is not None


def is_counter(values: Floats) -> bool:
    """Whole numbers that nearly always go up by one, though they may wrap or skip."""
    return len(values) > 2 and bool(np.all(values == np.rint(values)) and np.mean(np.diff(values) == 1) > 0.7)


def _counts_packets(values: Floats) -> bool:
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


def _share_of_rises(values: Floats) -> float:
    return float(np.mean(np.diff(values) >= 0)) if len(values) > 1 else 1.0


def _only_rises(values: Floats) -> bool:
    """True of a clock in any language. An ECG falls after every beat, however steeply it drifts."""
    lag = min(_RISE_LAG, len(values) // 4)
    if not lag or np.count_nonzero(np.diff(values) > 0) < 3:
        return False
    falls, rises = values[lag:] < values[:-lag], values[lag:] > values[:-lag]
    return bool(falls.mean() < 0.005 and rises.sum() > 20 * falls.sum())


def _doubt(name: str, values: Floats, head: Floats) -> str | None:
    """Accelerometers, markers and battery levels are held for many rows while the leads move.

    A lead that is off for a while is still too, but once it is on it changes in row after row.
    """
    changes = np.diff(values) != 0
    if len(values) < 100 or (name and not changes.any()):
        return None
    held = changes.mean() < 0.3 and np.sum(changes[1:] & changes[:-1]) <= 0.1 * changes.sum()
    steps = np.diff(head, axis=0)
    liveliest = np.minimum((steps > 0).mean(axis=0), (steps < 0).mean(axis=0)).max()
    return "changes too seldom for an ECG" if held and liveliest > 0.3 else None


def _merit(grid: Grid, head: Floats, column: int) -> tuple[bool, bool, int]:
    """Of several clocks, the best is one that runs, then one whose unit is known, then the finest."""
    values = head[np.isfinite(head[:, column]), column]
    runs = len(values) > 1 and _only_rises(values)
    has_unit = grid.holds[column] == Holds.TIME or bool(seconds_per(grid.units[column]))
    return runs, has_unit or (runs and epoch_unit_s(values[0]) is not None), len(np.unique(values))


def epoch_unit_s(stamp: float) -> float | None:
    """The unit in which this would be a Unix time between 2001 and 2096, if there is one."""
    return next((unit_s for unit_s in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 <= stamp * unit_s < 4e9), None)
