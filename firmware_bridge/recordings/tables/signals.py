"""From rows of numbers to signals in time. One pass checks every row and finds the rate and the gaps."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from firmware_bridge.blocks import Block, Floats, Indices
from firmware_bridge.recordings.contents import Channel, Contents, UnreadableError, excess_of_gaps
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.clock import ClockError, TimestampReader
from firmware_bridge.recordings.tables.columns import Columns, find_columns
from firmware_bridge.recordings.tables.exact import Timing
from firmware_bridge.recordings.tables.grid import HEAD_ROWS, Grid, TableRows
from firmware_bridge.recordings.tables.known import known_columns
from firmware_bridge.recordings.tables.long_form import check_numbers
from firmware_bridge.recordings.tables.placing import MAX_JUMP, Placer
from firmware_bridge.recordings.tables.rate import ClockRate, clock_rate, leads_rate
from firmware_bridge.recordings.tables.stated import rates_of_the_leads

_MAX_HEAD_CELLS = 800_000
_TO_IGNORE_TIMES = "mend or split the file, or give --rate to ignore its times"
_MENDED = {
    "repeated": "rows repeat earlier ones, with their time or counter, and are dropped",
    "late": "rows are out of order, and are put where their time or counter says",
    "restarted": "rows take its counter backwards, so what follows may be a repeat or another recording",
}


@dataclass
class _Survey:
    rows: int = 0
    positions: int = 0
    """Rows, and the samples that the counter shows to be lost."""
    first_stamp: float = 0.0
    timing: Timing | None = None
    clock_fault: str | None = None
    warnings: list[str] = field(default_factory=list)


def contents_of(grid: Grid, given_hz: float | None) -> Contents:
    """`given_hz` is the user's rate, with which a table opens even if its own times are of no use."""
    head, columns = head_and_columns(grid)
    if not columns.signals:
        raise UnreadableError("it has no column of signal, only times, counters or text")
    check_numbers(grid, columns, head.values)
    if columns.time is not None and rates_of_the_leads(grid.rates) and _stands_still(head, columns.time):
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
    return head, known_columns(grid, head.values) or find_columns(grid, head.values)


def _stands_still(head: TableRows, column: int) -> bool:
    stamps = head.values[:, column]
    return len(np.unique(stamps[np.isfinite(stamps) & (stamps != 0)])) < 3


def _contents(grid: Grid, head: TableRows, columns: Columns, given_hz: float | None) -> Contents:
    placer = Placer(head, columns, wraps=columns.time is not None and grid.holds[columns.time] == Holds.TIME)
    survey = _survey(grid, columns, head, placer)
    rate = _rate(grid, columns, survey, given_hz)

    gap_positions, gap_samples = np.zeros(0, int), np.zeros(0)
    if survey.timing:
        gap_positions = survey.timing.gap_positions
        period = survey.timing.period
        gap_samples = np.rint(np.minimum(survey.timing.gap_lengths, MAX_JUMP * period) / period)
    samples = survey.positions + int(gap_samples.sum())
    rate_hz = given_hz or rate.rate_hz
    if rate_hz and (excess := excess_of_gaps(survey.rows / rate_hz, samples / rate_hz)):
        if given_hz is None:
            raise UnreadableError(f"{excess}; {_TO_IGNORE_TIMES}")
        ignored = (*columns.warnings, _ignoring_times(excess))
        return _contents(grid, head, replace(columns, time=None, counter=None, warnings=ignored), given_hz)

    warnings = [*columns.warnings, *survey.warnings]
    if rate.rate_hz and rate.remark and given_hz is None:
        warnings.append(rate.remark)
    if samples > survey.rows:
        warnings.append(
            f"its time or counter jumps: {samples - survey.rows:,} missing samples are kept as gaps"
        )

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        chosen = [columns.signals[index].column for index in indices]
        shifts = np.concatenate([[0], np.cumsum(gap_samples)]).astype(int)
        for piece in placer.place(grid.pieces([]), Counter()):
            at = piece.positions + shifts[np.searchsorted(gap_positions, piece.positions, side="right")]
            # A logger may still be adding to the file.
            yield from _runs(at[at < samples], piece.values[at < samples][:, chosen])

    channels = tuple(Channel(s.label, s.unit, rate.rate_hz, samples, doubt=s.doubt) for s in columns.signals)
    return Contents(columns.format, channels, blocks, tuple(warnings), no_rate=rate.remark)


def _survey(grid: Grid, columns: Columns, head: TableRows, placer: Placer) -> _Survey:
    survey, clock = _Survey(), None
    try:
        if columns.time is not None and (top := [p.stamped() for p in placer.place([head], Counter())]):
            positions, stamps, _ = map(np.concatenate, zip(*top, strict=True))
            clock = TimestampReader(positions, stamps, grid.place)
            survey.first_stamp = float(stamps[0])
    except ClockError as error:
        survey.clock_fault = str(error)
    mended: Counter[str] = Counter()
    for piece in placer.place(grid.pieces(survey.warnings), mended):
        survey.rows += len(piece.positions)
        survey.positions = int(piece.positions[-1]) + 1
        try:
            if clock:
                clock.add(*piece.stamped())
        except ClockError as error:
            survey.clock_fault, clock = str(error), None
    survey.warnings += [f"{rows:,} {_MENDED[how]}" for how, rows in mended.items() if rows]
    try:
        survey.timing = clock.timing() if clock else None
    except ClockError as error:
        survey.clock_fault = str(error)
    return survey


def _rate(grid: Grid, columns: Columns, survey: _Survey, given_hz: float | None) -> ClockRate:
    if survey.clock_fault:
        if given_hz is None:
            raise UnreadableError(f"{survey.clock_fault}; {_TO_IGNORE_TIMES}")
        survey.warnings.append(_ignoring_times(survey.clock_fault))
    measured = None
    if columns.time is not None and survey.timing:
        measured = clock_rate(grid, columns.time, survey.first_stamp, survey.timing, survey.positions)
    return leads_rate(grid.rates, measured, survey.warnings)


def _ignoring_times(fault: str) -> str:
    return f"{fault}: ignoring its times, so gaps will not show"


def _runs(at: Indices, samples: Floats) -> Iterator[Block]:
    edges = [0, *(np.flatnonzero(np.diff(at) > 1) + 1).tolist(), len(at)]
    for start, stop in itertools.pairwise(edges):
        if stop > start:
            yield Block(int(at[start]), samples[start:stop])
