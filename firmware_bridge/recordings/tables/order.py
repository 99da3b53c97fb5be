"""Undoes a logger's repeated and late rows, where a counter or the stamps prove them so."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices
from firmware_bridge.recordings.tables.grid import TableRows

REACH_ROWS = 2048  # how far a repeat or a late packet may be from its place
_MAX_COPIES = 4
_MAX_TRIES = 32  # earlier rows that are tried as the start of what was repeated
_MIN_PROOF = 6  # changes of value


class Key:
    """A counter or a time column, and how it behaves at the top of the table."""

    def __init__(self, values: Floats, column: int, leads: Sequence[int], may_wrap: bool) -> None:
        self.column, self.leads = column, tuple(leads)
        keys = _keys(values, column)
        steps, reach = np.diff(keys), float(np.ptp(keys))
        rises = steps[steps > 0]
        self.step = float(np.median(rises)) if len(rises) else 1.0
        self.span = reach + self.step if may_wrap and np.any(steps < -reach / 2) else None
        """What it goes through before it wraps, if it is seen to."""
        self.is_exact = np.isclose(rises, self.step, 0.01, 0).sum() > 0.6 * len(rises)
        changes = np.diff(np.nan_to_num(values[:, leads]), axis=0).any(axis=1)
        self.is_shared = not changes.any() or np.sum(changes & (steps == 0)) > 0.1 * np.sum(steps == 0)
        """True if different samples have the same value, as the rows of a packet do."""
        sizes = np.diff(np.flatnonzero(steps))
        usual = int(np.median(sizes)) if len(sizes) else 0
        self.packet_rows = usual if np.sum(sizes == usual) > 0.7 * len(sizes) else 0
        """How many rows usually share a value; 0 if that varies."""


def in_order(pieces: Iterable[TableRows], key: Key, mended: Counter[str]) -> Iterator[TableRows]:
    """Counts the rows that were "repeated" and "late" in `mended`."""
    held, done = None, 0
    for piece in pieces:
        held = TableRows.joined([held, piece]) if held else piece
        if len(held.places) > 3 * REACH_ROWS:
            held = _mend(held, key, range(done, len(held.places) - REACH_ROWS), mended)
            ready = max(0, len(held.places) - 2 * REACH_ROWS)
            yield held.at(slice(ready))
            held = held.at(slice(ready, None))
            done = max(0, len(held.places) - 3 * REACH_ROWS // 2)
    if held:
        yield _mend(held, key, range(done, len(held.places)), mended)


def _mend(rows: TableRows, key: Key, within: range, mended: Counter[str]) -> TableRows:
    """Mends what starts `within`. The rows before and after are there to be compared."""
    keys, samples = _keys(rows.values, key.column), np.nan_to_num(rows.values[:, key.leads])
    repeated = _replayed(keys, samples, key, within)
    if key.is_shared:
        repeated |= _doubled(keys, samples, key, within)
    if repeated.any():
        mended["repeated"] += int(repeated.sum())
        rows, keys = rows.at(~repeated), keys[~repeated]
    if key.is_exact and (order := _late_rows_put_back(keys, key, mended)) is not None:
        return rows.at(order)
    return rows


def _keys(values: Floats, column: int) -> Floats:
    """Some loggers stamp only the first row of a packet."""
    keys = values[:, column]
    known = np.isfinite(keys)
    if known.all() or not known.any():
        return np.nan_to_num(keys)
    return keys[np.maximum.accumulate(np.where(known, np.arange(len(keys)), np.argmax(known)))]


def _replayed(keys: Floats, samples: Floats, key: Key, within: range) -> Flags:
    """Runs of rows that go back to an earlier key, and hold the same samples as they did there."""
    steps = np.diff(keys)
    breaks = steps % key.span != key.step if key.span else steps <= 0
    starts = np.flatnonzero((breaks & (steps != 0) if key.is_shared else breaks) | (steps < 0)) + 1
    repeated = np.zeros(len(keys), bool)
    if not len(starts):
        return repeated
    rows = np.column_stack([samples, keys])
    twins = _earlier_twins(rows)
    least = min(key.packet_rows or 4, 4) if key.is_shared else 1
    for start in starts[(twins[starts] >= 0) & (starts >= within.start) & (starts < within.stop)].tolist():
        earlier = start
        for _ in range(_MAX_TRIES):
            if (earlier := twins[earlier]) < 0:
                break
            most = min(start - earlier, len(rows) - start)
            same = (rows[start : start + most] == rows[earlier : earlier + most]).all(axis=1)
            count = most if same.all() else int(np.argmin(same))
            is_wrap = not breaks[start - 1]  # then only the samples can show a repeat
            if is_wrap and not (count == most and _is_proof(samples[start : start + count])):
                break
            # A match that ends while the keys still agree is chance, after a loss on a counter that wraps.
            if count >= least and (count == most or keys[start + count] != keys[earlier + count]):
                repeated[start : start + count] = True
                break
    return repeated


def _is_proof(samples: Floats) -> bool:
    """Whether they vary too much to come twice by chance."""
    return int(np.count_nonzero(np.diff(samples, axis=0))) >= _MIN_PROOF


def _earlier_twins(rows: Floats) -> Indices:
    """For each row, the last one before it that is the same, or -1."""
    order = np.lexsort(rows.T)
    same = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    twins = np.full(len(rows), -1)
    twins[order[1:][same]] = order[:-1][same]
    return twins


def _doubled(keys: Floats, samples: Floats, key: Key, within: range) -> Flags:
    """A packet that is written again at once looks like one packet of twice the size."""
    starts = np.flatnonzero(np.diff(keys, prepend=np.nan))
    sizes = np.diff(starts, append=len(keys))
    repeated = np.zeros(len(keys), bool)
    for copies in range(2, _MAX_COPIES + 1):
        likely = (sizes % copies == 0) & (samples[starts] == samples[starts + sizes // copies]).all(axis=1)
        likely &= (starts >= within.start) & (starts < within.stop)
        for start, size in zip(starts[likely].tolist(), (sizes[likely] // copies).tolist(), strict=True):
            packets = samples[start : start + copies * size].reshape(copies, size, -1)
            if (_is_proof(packets[0]) or size == key.packet_rows > 1) and (packets == packets[0]).all():
                repeated[start + size : start + copies * size] = True
    return repeated


def _late_rows_put_back(keys: Floats, key: Key, mended: Counter[str]) -> Indices | None:
    """A run is late if it fits into a hole that was left earlier, and the table then goes on as before."""
    steps = np.diff(keys)
    if key.span:
        steps = (steps + key.span / 2) % key.span - key.span / 2
        keys = np.concatenate([[0], np.cumsum(steps)])
    order = None
    for start in (np.flatnonzero(steps < 0) + 1).tolist():
        first = max(0, start - REACH_ROWS)
        hole = first + int(np.argmax(keys[first:start] >= keys[start]))
        stop = start + int(np.argmax(keys[start : start + REACH_ROWS] > keys[hole] - key.step / 2))
        fits = hole > first and stop > start and keys[hole] - keys[hole - 1] > 1.5 * key.step
        fits = fits and keys[start] - keys[hole - 1] > key.step / 2
        if fits and keys[start:stop].min() == keys[start] and keys[stop] > keys[start - 1]:
            if order is None:
                order, keys = np.arange(len(keys)), keys.copy()
            for array in (order, keys):
                array[hole:stop] = np.roll(array[hole:stop], stop - start)
            mended["late"] += stop - start
    return order
