"""From rows of numbers to signals in time. One pass checks every row and finds the rate and the gaps."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from firmware_bridge.blocks import Block, Floats, Indices
from firmware_bridge.recordings.contents import Channel, Contents, UnreadableError
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.clock import Clock, ClockError, Timing
from firmware_bridge.recordings.tables.columns import Columns, find_columns
from firmware_bridge.recordings.tables.grid import HEAD_ROWS, Grid, Rows
from firmware_bridge.recordings.tables.known import known_columns
from firmware_bridge.recordings.tables.placing import MAX_JUMP, Placed, counter_span, place
from firmware_bridge.recordings.tables.rate import ClockRate, clock_rate

MAX_DISAGREEMENT = 0.05  # between a stated rate and the stamps; a board with no crystal is within 2.5 %
_MAX_HEAD_CELLS = 800_000
_NO_RATE = "it has no time column and states no sample rate"


@dataclass
class _Survey:
    rows: int = 0
    positions: int = 0
    """Rows, and the samples that the counter shows to be lost."""
    first_stamp: float = 0.0
    timing: Timing | None = None
    clock_fault: str | None = None
    warnings: list[str] = field(default_factory=list)


def contents_of(grid: Grid, rate_is_given: bool) -> Contents:
    head = _head(grid)
    columns = known_columns(grid, head.values) or find_columns(grid, head.values)
    if not columns.signals:
        raise UnreadableError("it has no column of signal, only times, counters or text")
    span = None if columns.counter is None else counter_span(head.values[:, columns.counter])
    placed = partial(place, columns=columns, span=span, wraps=_is_time_of_day(grid, columns))
    with np.errstate(all="ignore"):  # absurd stamps overflow, and are then refused for what they give
        survey = _survey(grid, columns, next(placed([head])), placed)
        rate = _rate(grid, columns, survey, rate_is_given)

    gap_positions, gap_samples = np.zeros(0, int), np.zeros(0)
    if survey.timing:
        gap_positions = survey.timing.gap_positions
        period = survey.timing.period
        gap_samples = np.rint(np.minimum(survey.timing.gap_lengths, MAX_JUMP * period) / period)
    samples = survey.positions + int(gap_samples.sum())
    warnings = [*columns.warnings, *survey.warnings]
    if rate.rate_hz and rate.remark and not rate_is_given:
        warnings.append(rate.remark)
    if samples > survey.rows:
        warnings.append(
            f"its time or counter jumps: {samples - survey.rows:,} missing samples are kept as gaps"
        )

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        chosen = [columns.signals[index].column for index in indices]
        shifts = np.concatenate([[0], np.cumsum(gap_samples)]).astype(int)
        for piece in placed(grid.pieces([])):
            at = piece.positions + shifts[np.searchsorted(gap_positions, piece.positions, side="right")]
            # A logger may still be adding to the file.
            yield from _runs(at[at < samples], piece.values[at < samples][:, chosen])

    channels = tuple(Channel(s.label, s.unit, rate.rate_hz, samples, doubt=s.doubt) for s in columns.signals)
    return Contents(columns.format, channels, blocks, tuple(warnings), no_rate=rate.remark)


def _head(grid: Grid) -> Rows:
    pieces, rows = [], 0
    for piece in grid.pieces([]):
        pieces.append(piece)
        rows += len(piece.places)
        if rows >= min(HEAD_ROWS, _MAX_HEAD_CELLS / len(grid.names)):
            break
    if rows < 2:
        raise UnreadableError("it holds no more than one row of samples")
    return Rows(np.concatenate([p.places for p in pieces]), np.concatenate([p.values for p in pieces]))


def _is_time_of_day(grid: Grid, columns: Columns) -> bool:
    return columns.time is not None and grid.holds[columns.time] == Holds.TIME


def _survey(grid: Grid, columns: Columns, head: Placed, placed: partial[Iterator[Placed]]) -> _Survey:
    survey, clock = _Survey(), None
    try:
        if columns.time is not None:
            positions, stamps, _ = head.stamped()
            clock = Clock(positions, stamps, grid.place)
            survey.first_stamp = float(stamps[0])
    except ClockError as error:
        survey.clock_fault = str(error)
    for piece in placed(grid.pieces(survey.warnings)):
        if not len(piece.positions):
            continue
        survey.rows += len(piece.positions)
        survey.positions = int(piece.positions[-1]) + 1
        try:
            if clock:
                clock.add(*piece.stamped())
        except ClockError as error:
            survey.clock_fault, clock = str(error), None
    try:
        survey.timing = clock.timing() if clock else None
    except ClockError as error:
        survey.clock_fault = str(error)
    return survey


def _rate(grid: Grid, columns: Columns, survey: _Survey, rate_is_given: bool) -> ClockRate:
    if survey.clock_fault:
        if not rate_is_given:
            raise UnreadableError(
                f"{survey.clock_fault}; mend or split the file, or give --rate to ignore its times"
            )
        survey.warnings.append(f"{survey.clock_fault}: ignoring its times, so gaps will not show")
    if columns.time is None or survey.timing is None:
        return ClockRate(grid.rate_hz, "" if grid.rate_hz else _NO_RATE)
    measured = clock_rate(grid, columns.time, survey.first_stamp, survey.timing, survey.positions)
    if not grid.rate_hz:
        return measured
    if measured.rate_hz and abs(measured.rate_hz / grid.rate_hz - 1) > MAX_DISAGREEMENT:
        conflict = f"it states {grid.rate_hz:g} Hz, but its times run at {measured.rate_hz:g} Hz"
        survey.warnings.append(conflict)
        return ClockRate(None, conflict)
    return ClockRate(grid.rate_hz)


def _runs(at: Indices, samples: Floats) -> Iterator[Block]:
    edges = [0, *(np.flatnonzero(np.diff(at) > 1) + 1).tolist(), len(at)]
    for start, stop in itertools.pairwise(edges):
        if stop > start:
            yield Block(int(at[start]), samples[start:stop])
