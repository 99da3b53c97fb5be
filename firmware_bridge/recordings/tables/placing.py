"""Each row's place among the samples, as far as its order and the table's counter tell."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices
from firmware_bridge.recordings.tables.columns import Columns
from firmware_bridge.recordings.tables.grid import TableRows
from firmware_bridge.recordings.tables.order import Key, in_order

_CLOCK_TURNS_S = (3600.0, 43_200.0)  # mm:ss or the end of summer time; a twelve-hour clock
_TIMER_SPANS = 2.0 ** np.array([16, 24, 32])
_DAY_S = 86_400.0
_TURN_SLACK_S = 5.0
MAX_JUMP = 1e12  # samples: far over the limit on length, and safe to add up


@dataclass(frozen=True)
class PlacedRows:
    positions: Indices
    stamps: Floats
    """NaN where a row has none."""
    places: Indices
    values: Floats

    def stamped(self) -> tuple[Indices, Floats, Indices]:
        known = np.isfinite(self.stamps)
        return self.positions[known], self.stamps[known], self.places[known]


class Placer:
    """Learns the counter's and the stamps' habits from the first rows, and can then place all of them.

    `wraps` says that the time is read from a clock face, which starts again at midnight.
    """

    def __init__(self, head: TableRows, columns: Columns, wraps: bool) -> None:
        self._columns, self._wraps = columns, wraps
        self._counter: Key | None = None
        self._time: Key | None = None
        self._packet_rows = 0
        head = head.at(_are_samples(head.values, columns))
        if len(head.places) < 2:
            return
        leads = [s.column for s in columns.signals if not s.doubt] or [s.column for s in columns.signals]
        if columns.counter is not None:
            self._counter = Key(head.values, columns.counter, leads, may_wrap=True)
            head = TableRows.joined(list(in_order([head], self._counter, Counter())))
            packet_rows = Key(head.values, columns.counter, leads, may_wrap=True).packet_rows
            self._packet_rows = packet_rows if self._counter.is_shared else 1
        if columns.time is not None:
            self._time = Key(head.values, columns.time, leads, may_wrap=False)

    def place(self, pieces: Iterable[TableRows], mended: Counter[str]) -> Iterator[PlacedRows]:
        pieces = (piece.at(_are_samples(piece.values, self._columns)) for piece in pieces)
        if self._counter:
            pieces = in_order(pieces, self._counter, mended)
        # The advances go with their rows, so that a repeat which only the stamps show leaves no gap.
        pieces = self._with_advances(pieces, mended)
        if self._time:
            pieces = _unwound(pieces, self._time.column, self._wraps)
            pieces = in_order(pieces, self._time, mended)
        position = -1
        for piece in pieces:
            if len(piece.places):
                positions = position + np.cumsum(piece.values[:, -1]).astype(int)
                position = int(positions[-1])
                stamps = piece.values[:, self._time.column] if self._time else np.full(len(positions), np.nan)
                yield PlacedRows(positions, stamps, piece.places, piece.values)

    def _with_advances(self, pieces: Iterable[TableRows], mended: Counter[str]) -> Iterator[TableRows]:
        """Adds a last column: how many samples each row comes after the one before it."""
        count = np.nan
        for piece in pieces:
            advances = np.ones(len(piece.places))
            if key := self._counter:
                known = np.flatnonzero(np.isfinite(piece.values[:, key.column]))
                # Where only a packet's first row has a number, the rest of it is counted with that row.
                rows = known if key.is_shared else np.arange(len(advances))
                counts = piece.values[rows, key.column]
                steps = np.diff(counts, prepend=count)
                mended["restarted"] += 0 if key.span else int(np.sum((steps < 0) & (counts > key.step)))
                lost = np.rint((steps % key.span if key.span else steps) / key.step) - 1
                advances[rows] += np.minimum(np.where(lost > 0, lost, 0) * self._packet_rows, MAX_JUMP)
                count = counts[-1] if len(counts) else count
            yield TableRows(piece.places, np.column_stack([piece.values, advances]))


def _unwound(pieces: Iterable[TableRows], column: int, is_face: bool) -> Iterator[TableRows]:
    stamp, turned_s, turns = np.nan, 0.0, _face_turns_s if is_face else _overflows
    for piece in pieces:
        stamps = piece.values[:, column]
        if (known := np.flatnonzero(np.isfinite(stamps))).size:
            turns_s = turned_s + np.cumsum(turns(np.diff(stamps[known], prepend=stamp)))
            stamp, turned_s = stamps[known[-1]], turns_s[-1]
            stamps[known] += turns_s
        yield piece


def _are_samples(values: Floats, columns: Columns) -> Flags:
    """With nothing else to keep time, a row of empty cells has to count as a missing sample."""
    if columns.pads_with_zeros:
        return np.count_nonzero(np.nan_to_num(values), axis=1) > 0
    if columns.time is None and columns.counter is None:
        return np.ones(len(values), bool)
    return np.count_nonzero(np.isfinite(values), axis=1) > 0


def _overflows(steps: Floats) -> Floats:
    """A board's timer of 16, 24 or 32 bits starts again from zero."""
    return (np.abs(steps[:, None] / _TIMER_SPANS + 0.995) < 0.005) @ _TIMER_SPANS


def _face_turns_s(steps_s: Floats) -> Floats:
    turns_s = np.where(steps_s < -_DAY_S / 2, _DAY_S, 0.0) * (steps_s > -_DAY_S)
    for turn_s in _CLOCK_TURNS_S:
        turns_s[np.abs(steps_s + turn_s) < _TURN_SLACK_S] = turn_s
    return turns_s
