"""Text tables, from lines to rows of numbers."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.contents import Contents, UnreadableError, printable
from firmware_bridge.recordings.leads import Kind, kind_of
from firmware_bridge.recordings.tables.cells import (
    Holds,
    bare,
    iso_seconds,
    to_number,
    to_numbers,
    to_seconds,
)
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.dialect import Dialect, find_dialect, is_comment, split, without_remark
from firmware_bridge.recordings.tables.grid import LARGEST, Grid, TableRows
from firmware_bridge.recordings.tables.heading import Heading, read_heading
from firmware_bridge.recordings.tables.layouts import find_layout
from firmware_bridge.recordings.tables.lines import Line, read_lines
from firmware_bridge.recordings.tables.long_form import check_words
from firmware_bridge.recordings.tables.signals import contents_of
from firmware_bridge.recordings.tables.stated import StatedRate, rates_in, rates_of_the_leads
from firmware_bridge.recordings.units import microvolts_per, seconds_per

HEAD_LINES = 1000  # so a title may run to 500
MAX_FOOTER_LINES = 5
SMALL_BYTES = 3_000_000  # a table is gone through four times, so one this small is kept in memory
_PIECE_CELLS = 40_000  # about 3 MB as Python strings


@dataclass(frozen=True)
class _Table:
    path: Path
    dialect: Dialect
    heading: Heading
    title: tuple[str, ...]
    """The lines above the rows."""
    rates: tuple[StatedRate, ...]
    block_start_s: Callable[[str], float | None] | None


def open_table(path: Path, given_hz: float | None) -> Contents:
    with closing(read_lines(path)) as lines:
        head = list(itertools.islice(lines, HEAD_LINES))
    layout = find_layout(head)
    dialect = find_dialect(head[layout.length(head) :] if layout else head)
    above = [line for line in head if line[0] < dialect.first_line and line[1].strip('\t;|, "-=')]
    heading = (layout.read if layout else read_heading)(above, dialect)
    # A column that is headed as a time or a lead must not be passed over as text.
    holds = [
        Holds.NUMBER if kind == Holds.TEXT and (microvolts_per(unit) or seconds_per(unit)) else kind
        for kind, unit in zip(dialect.holds, heading.units, strict=True)
    ]
    rows = [split(text, dialect.separator) for number, text in head if number >= dialect.first_line]
    for column, cells in enumerate(zip(*(row for row in rows if len(row) == len(holds)), strict=True)):
        if column in heading.ignored:
            holds[column] = Holds.TEXT
        elif holds[column] == Holds.TEXT:
            words = [cell for cell in cells if bare(cell) != heading.names[column]]
            check_words(heading.names[column], column, words, is_head=True)
    title = tuple(text for _, text in above)
    rates = rates_in("\n".join(title))
    table = _Table(
        path,
        replace(dialect, holds=tuple(holds)),
        heading,
        title,
        rates,
        layout.block_start_s if layout else None,
    )
    grid = Grid(
        format=heading.program,
        names=heading.names,
        units=heading.units,
        holds=table.dialect.holds,
        pieces=_parsed_once(table) if path.stat().st_size <= SMALL_BYTES else partial(_pieces, table),
        rates=rates,
        doubts=heading.doubts,
        title="\n".join(title),
        file_name=path.name,
    )
    return contents_of(grid, given_hz)


def _parsed_once(table: _Table) -> Callable[[list[str]], Iterator[TableRows]]:
    warned: list[str] = []
    parsed = list(_pieces(table, warned))

    def pieces(warnings: list[str]) -> Iterator[TableRows]:
        for piece in parsed:
            yield TableRows(piece.places.copy(), piece.values.copy())
        warnings += warned

    return pieces


def _pieces(table: _Table, warnings: list[str]) -> Iterator[TableRows]:
    """A later block's times are made to count from the start of the first block."""
    first = None
    for start_s, block in itertools.groupby(_row_lines(table), key=lambda pair: pair[0]):
        shift_s = None
        for piece in _parse_in_pieces((line for _, line in block), table, warnings):
            first = first or (start_s, piece.values[0, 0])
            if start_s != first[0]:
                if not is_time_name(table.heading.names[0]):
                    raise UnreadableError(
                        f"line {piece.places[0]} starts another block, and it has no time column; "
                        "export one block at a time, or with the time"
                    )
                if shift_s is None:
                    shift_s = first[1] + start_s - first[0] - piece.values[0, 0]
                piece.values[:, 0] += shift_s
            yield piece


def _row_lines(table: _Table) -> Iterator[tuple[float, Line]]:
    """Each with the time at which its block began, which is 0 if the file does not say."""
    repeats, start_s = set(table.title), 0.0  # a logger that restarts writes its heading again
    rates_hz = set(rates_of_the_leads(table.rates))
    for line in read_lines(table.path):
        number, text = line
        if table.block_start_s and (found_s := table.block_start_s(text)) is not None:
            start_s = found_s
        elif number < table.dialect.first_line or text in repeats:
            continue
        elif is_comment(text):
            if rates_hz and (others := set(rates_of_the_leads(rates_in(text))) - rates_hz):
                raise UnreadableError(f"line {number} changes the rate to {min(others):g} Hz; split the file")
        elif table.block_start_s and text.partition("=")[0].isalpha():
            raise UnreadableError(
                f"line {number} starts a block with other settings ({printable(text)!r}); "
                "export one block at a time"
            )
        else:
            yield start_s, line


def _parse_in_pieces(lines: Iterator[Line], table: _Table, warnings: list[str]) -> Iterator[TableRows]:
    dialect, heading = table.dialect, table.heading
    size = max(2 * MAX_FOOTER_LINES, _PIECE_CELLS // len(dialect.holds))
    piece = list(itertools.islice(lines, size + MAX_FOOTER_LINES))
    while more := list(itertools.islice(lines, size)):
        yield _parse(piece[:-MAX_FOOTER_LINES], dialect, heading)
        piece = piece[-MAX_FOOTER_LINES:] + more
    if piece := _without_footer(piece, dialect, heading, _ends_in_newline(table.path), warnings):
        yield _parse(piece, dialect, heading)


def _ends_in_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def _without_footer(
    lines: list[Line], dialect: Dialect, heading: Heading, last_is_whole: bool, warnings: list[str]
) -> list[Line]:
    """Drops a cut last line, and totals or remarks below the samples."""
    kept = len(lines)
    if kept > 2 and not last_is_whole and _looks_cut(lines[-3:], dialect):
        kept -= 1
    while kept > max(1, len(lines) - MAX_FOOTER_LINES):
        try:
            if np.isfinite(_parse([lines[kept - 1]], dialect, heading).values).any():
                break
        except UnreadableError:
            pass
        kept -= 1
    if dropped := [line for line in lines[kept:] if line[1].strip('\t;|, "')]:
        number, text = dropped[0]
        warnings.append(f"it ends with a cut line or a remark, left out: line {number}, {printable(text)!r}")
    return lines[:kept]


def _looks_cut(last_lines: Sequence[Line], dialect: Dialect) -> bool:
    """The start of a number is another number. It shows only by being shorter than those above it."""
    *above, last = (split(text, dialect.separator)[-1].lstrip(" -") for _, text in last_lines)
    return len(last) < min(map(len, above))


def _parse(lines: Sequence[Line], dialect: Dialect, heading: Heading) -> TableRows:
    width = len(dialect.holds)
    rows = [split(text, dialect.separator) for _, text in lines]
    for index, line in enumerate(lines):
        if len(rows[index]) != width or "#" in line[1] or "//" in line[1]:
            rows[index] = _fitted(without_remark(rows[index], width), line, dialect)
    values = np.full((len(rows), width), np.nan)
    for index, cells in enumerate(zip(*rows, strict=True)):
        if dialect.holds[index] != Holds.TEXT:
            values[:, index] = _column(cells, index, lines, dialect, heading.names[index])
        else:
            check_words(heading.names[index], index, cells, is_head=False)
    values[np.abs(values) > LARGEST] = np.nan
    return TableRows(np.array([number for number, _ in lines]), values)


def _fitted(cells: list[str], line: Line, dialect: Dialect) -> list[str]:
    """Empty cells at the end of a row may come and go; any other difference could shift the columns."""
    width = len(dialect.holds)
    spare = all(holds in (Holds.NOTHING, Holds.TEXT) for holds in dialect.holds[len(cells) :])
    if (spare and not any(map(bare, cells[width:]))) or not any(map(bare, cells)):
        return (cells + [""] * width)[:width]
    raise UnreadableError(
        f"line {line[0]} has {len(cells)} columns where the others have {width}: {printable(line[1])!r}; "
        "mend or remove it"
    )


def _column(cells: Sequence[str], index: int, lines: Sequence[Line], dialect: Dialect, name: str) -> Floats:
    holds = dialect.holds[index]
    with suppress(ValueError):
        return iso_seconds(cells) if holds == Holds.TIME else to_numbers(cells, dialect.decimal)
    values = np.empty(len(cells))
    may_hold_remarks = holds == Holds.NOTHING or (
        holds == Holds.NUMBER and kind_of(name) == Kind.OTHER and not is_time_name(name)
    )
    for row, cell in enumerate(cells):
        try:
            values[row] = to_seconds(cell) if holds == Holds.TIME else to_number(cell, dialect.decimal)
        except ValueError:
            if not may_hold_remarks:
                raise UnreadableError(
                    f"line {lines[row][0]}, column {index + 1}: {printable(cell)!r} is not a "
                    f"{'time' if holds == Holds.TIME else 'number'}; mend it or leave it empty"
                ) from None
            values[row] = math.nan
    return values
