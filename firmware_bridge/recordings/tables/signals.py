"""From rows of numbers to signals in time. One pass checks every row and finds the rate and the gaps."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from firmware_bridge.blocks import Block, Floats
from firmware_bridge.recordings.contents import Channel, Contents, UnreadableError, excess_of_gaps, printable
from firmware_bridge.recordings.leads import Kind, kind_of
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.clock import ClockError, TimestampReader
from firmware_bridge.recordings.tables.columns import Columns, find_columns, signed
from firmware_bridge.recordings.tables.grid import HEAD_ROWS, Grid, TableRows
from firmware_bridge.recordings.tables.heading import name_and_unit, placed
from firmware_bridge.recordings.tables.known import known_columns
from firmware_bridge.recordings.tables.long_form import check_numbers
from firmware_bridge.recordings.tables.placing import MAX_JUMP, Placer
from firmware_bridge.recordings.tables.rate import clock_rate, leads_rate
from firmware_bridge.recordings.tables.stated import rates_of_the_leads

_MAX_HEAD_CELLS = 800_000
_TOP_ROWS = 3  # that may be no samples
_ODD_STEP = 20  # times the largest that is usual in its column
_MENDED = {
    "repeated": "{:,} rows repeat earlier ones, with their time or counter, and are dropped",
    "late": "{:,} rows are out of order, and are put where their time or counter says",
    "restarted": "{:,} rows take its counter backwards, so what follows may be a repeat or another recording",
    "set back": "its time goes back in {:,} places, as when a clock is set: the rows are kept in their order",
    "lost": "its time or counter jumps: {:,} missing samples are kept as gaps",
}


def contents_of(grid: Grid, given_hz: float | None) -> Contents:
    """`given_hz` is the user's rate, with which a table opens even if its own times are of no use."""
    head, columns = head_and_columns(grid)
    if not columns.signals:
        raise UnreadableError("it has no column of signal, only times, counters or text")
    check_numbers(grid, columns, head.values)
    if grid.place == "line" and len(head.places) >= 100 and not columns.pads_with_zeros:
        grid, head, columns = _without_odd_top(grid, head, columns)
    stamps = np.nan_to_num(head.values[:, columns.time or 0])
    if columns.time is not None and rates_of_the_leads(grid.rates) and len(set(stamps) - {0}) < 3:
        still = "its time column does not advance, as when a spreadsheet has rounded it: ignoring it"
        columns = replace(columns, time=None, warnings=(*columns.warnings, still))
    return _contents(grid, head, columns, given_hz)


def head_and_columns(grid: Grid) -> tuple[TableRows, Columns]:
    pieces, rows = [], 0
    for piece in grid.pieces([]):
        pieces.append(piece)
        rows += len(piece.places)
        if rows >= min(HEAD_ROWS, _MAX_HEAD_CELLS / len(grid.names)):
            break
    if rows < 2:
        raise UnreadableError("it holds no more than one row of samples")
    head = TableRows.joined(pieces)
    return head, known_columns(grid, head.values) or _with_listed_labels(grid, head.values)


def _with_listed_labels(grid: Grid, head: Floats) -> Columns:
    """A list that leaves out the times and counters still fits. Of any other, no label can be trusted."""
    columns, names, units = find_columns(grid, head), list(grid.names), list(grid.units)
    if not grid.listed:
        return columns
    if len(grid.listed) != len(columns.signals):
        labels = f"{len(grid.listed)} labels ({printable(', '.join(grid.listed))})"
        misfit = f"it has {labels} for {len(columns.signals)} signals, so they cannot be used"
        matters = {kind_of(label) for label in grid.listed} - {Kind.ABDOMINAL, Kind.UNKNOWN}
        return replace(columns, warnings=(misfit, *columns.warnings), no_default=misfit if matters else "")
    for at, label in zip((signal.column for signal in columns.signals), grid.listed, strict=True):
        name, units[at] = name_and_unit(label, units[at])
        names[at] = placed(names[at], name) if grid.place == "line" and names[at] else name
    return find_columns(replace(grid, names=tuple(names), units=tuple(units)), head)


def _without_odd_top(grid: Grid, head: TableRows, columns: Columns) -> tuple[Grid, TableRows, Columns]:
    """Drops first rows that are unlike all the others: settings, or a line whose start was cut off."""
    leads = [signal.column for signal in columns.signals if not signal.doubt]
    used = [*leads, *(column for column in (columns.time, columns.counter) if column is not None)]
    steps, samples = np.nan_to_num(np.abs(np.diff(head.values[:, used], axis=0))), head.values[:, leads]
    usual = np.quantile(steps[_TOP_ROWS:], 0.999, axis=0)
    odd = ((steps[:_TOP_ROWS] > _ODD_STEP * usual) & (usual > 0)).any(axis=1)
    for is_round in (samples == np.rint(samples), samples == samples[:, :1]):  # whole, or all the same
        rows = (is_round & (samples > 0)).all(axis=1)
        odd[0] |= len(leads) > 1 and rows[0] and rows.mean() < 0.0002 * len(leads) + 1 / len(rows)
    if not odd.any():
        return grid, head, columns
    last = head.places[np.flatnonzero(odd)[-1]]
    dropped = f"its numbers up to line {last} are unlike those below, like settings or a cut line: left out"
    below = replace(grid, pieces=lambda warned: (p.at(p.places > last) for p in grid.pieces(warned)))
    return replace(below, warnings=(dropped,)), *head_and_columns(below)


def _contents(grid: Grid, head: TableRows, columns: Columns, given_hz: float | None) -> Contents:
    try:
        return _placed(grid, head, columns, given_hz)
    except ClockError as fault:
        if given_hz is None:
            raise UnreadableError(f"{fault}; mend or split it, or give --rate to ignore its times") from None
        warnings = (*columns.warnings, f"{fault}: ignoring its times, so gaps will not show")
    counter = None if columns.time is None else columns.counter
    return _contents(grid, head, replace(columns, time=None, counter=counter, warnings=warnings), given_hz)


def _placed(grid: Grid, head: TableRows, columns: Columns, given_hz: float | None) -> Contents:
    placer, clock = Placer(head, columns, wraps=grid.holds.get(columns.time or 0) == Holds.TIME), None
    if columns.time is not None and (top := [piece.stamped() for piece in placer.place([head], Counter())]):
        positions, stamps, _ = map(np.concatenate, zip(*top, strict=True))
        clock = TimestampReader(positions, stamps, grid.place)
    rows, samples, warnings, mended = 0, 0, [*grid.warnings, *columns.warnings], Counter[str]()
    for piece in placer.place(grid.pieces(warnings), mended):
        rows, samples = rows + len(piece.positions), int(piece.positions[-1]) + 1
        if clock:
            clock.add(*piece.stamped())

    measured, gaps_at, shifts = None, np.array([], np.int64), np.array([0], np.int64)
    if clock and columns.time is not None:
        timing = clock.timing()
        measured = clock_rate(grid, columns.time, float(stamps[0]), timing, samples)
        lost = np.rint(np.minimum(timing.gap_lengths / timing.period, MAX_JUMP))
        gaps_at, shifts = timing.gap_positions.astype(np.int64), np.cumsum(np.r_[0, lost]).astype(np.int64)
        samples += int(shifts[-1])
        mended["set back"] = timing.setbacks * (timing.setbacks > 2)  # one or two are a time server's
    mended["lost"] = samples - rows
    warnings += [_MENDED[how].format(count) for how, count in mended.items() if count]
    rate = leads_rate(grid, measured, warnings)
    rate_hz = given_hz or rate.rate_hz
    if rate_hz and (excess := excess_of_gaps(rows / rate_hz, samples / rate_hz)):
        raise ClockError(excess)
    if rate.rate_hz and rate.remark and given_hz is None:
        warnings.append(rate.remark)

    def blocks(indices: Sequence[int], skip: int) -> Iterator[Block]:
        chosen = [columns.signals[index].column for index in indices]
        for piece in placer.place(grid.pieces([]), Counter()):
            at = piece.positions + shifts[np.searchsorted(gaps_at, piece.positions, side="right")]
            at, values = at[at < samples], piece.values[:, chosen]  # a logger may still be adding rows
            starts = np.flatnonzero(np.diff(at, prepend=-2) > 1).tolist()
            for start, stop in itertools.pairwise([*starts, len(at)]):
                yield Block(int(at[start]), signed(values[start:stop], columns.wrap))

    channels = tuple(Channel(s.label, s.unit, rate.rate_hz, samples, doubt=s.doubt) for s in columns.signals)
    return Contents(columns.format, channels, blocks, tuple(warnings), rate.remark, columns.no_default)
