"""Each row's place among the samples, as far as its order and the table's counter tell."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices
from firmware_bridge.recordings.tables.columns import Columns
from firmware_bridge.recordings.tables.grid import Rows

_CLOCK_TURNS_S = (3600.0, 43_200.0)  # mm:ss or the end of summer time; a twelve-hour clock
_DAY_S = 86_400.0
_TURN_SLACK_S = 5.0
MAX_JUMP = 1e12  # samples: far over the limit on length, and safe to add up


@dataclass(frozen=True)
class Placed:
    positions: Indices
    stamps: Floats
    """NaN where a row has none."""
    places: Indices
    values: Floats

    def stamped(self) -> tuple[Indices, Floats, Indices]:
        known = np.isfinite(self.stamps)
        return self.positions[known], self.stamps[known], self.places[known]


def counter_span(counts: Floats) -> float | None:
    """How many values the counter goes through before it wraps, if it is seen to."""
    counts = counts[np.isfinite(counts)]
    return float(np.ptp(counts) + 1) if np.any(np.diff(counts) < -np.ptp(counts) / 2) else None


def place(pieces: Iterable[Rows], columns: Columns, span: float | None, wraps: bool) -> Iterator[Placed]:
    """`wraps` says that the time is read from a clock face, which starts again at midnight."""
    position, count, stamp, turned_s = -1, np.nan, np.nan, 0.0
    for piece in pieces:
        keep = _are_samples(piece.values, columns)
        values, places = piece.values[keep], piece.places[keep]
        advances, stamps = np.ones(len(values)), np.full(len(values), np.nan)
        if columns.counter is not None and len(values):
            steps = np.diff(values[:, columns.counter], prepend=count)
            steps = steps % span if span else np.minimum(steps, MAX_JUMP)
            advances, count = np.where(steps > 1, np.rint(steps), 1), values[-1, columns.counter]
        if columns.time is not None:
            stamps = values[:, columns.time].copy()
        if wraps and (known := np.flatnonzero(np.isfinite(stamps))).size:
            turns_s = turned_s + np.cumsum(_turns_s(np.diff(stamps[known], prepend=stamp)))
            stamp, turned_s = stamps[known[-1]], turns_s[-1]
            stamps[known] += turns_s
        positions = position + np.cumsum(advances).astype(int)
        position = int(positions[-1]) if len(positions) else position
        yield Placed(positions, stamps, places, values)


def _are_samples(values: Floats, columns: Columns) -> Flags:
    """With nothing else to keep time, a row of empty cells has to count as a missing sample."""
    if columns.time is None and columns.counter is None:
        return np.ones(len(values), bool)
    if columns.pads_with_zeros:
        return np.count_nonzero(np.nan_to_num(values), axis=1) > 0
    return np.count_nonzero(np.isfinite(values), axis=1) > 0


def _turns_s(steps_s: Floats) -> Floats:
    turns_s = np.where(steps_s < -_DAY_S / 2, _DAY_S, 0.0) * (steps_s > -_DAY_S)
    for turn_s in _CLOCK_TURNS_S:
        turns_s[np.abs(steps_s + turn_s) < _TURN_SLACK_S] = turn_s
    return turns_s
