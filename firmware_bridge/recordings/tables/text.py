"""Text tables, from lines to rows of numbers."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.contents import Contents, UnreadableError, printable
from firmware_bridge.recordings.leads import Kind, kind_of
from firmware_bridge.recordings.tables.cells import Holds, bare, classify, to_number, to_seconds, to_values
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.dialect import is_comment, split, without_remark
from firmware_bridge.recordings.tables.grid import Grid, TableRows
from firmware_bridge.recordings.tables.layouts import labchart_start_s, read_layout
from firmware_bridge.recordings.tables.lines import Line, ends_cut, read_lines
from firmware_bridge.recordings.tables.long_form import check_words
from firmware_bridge.recordings.tables.printed import SavedCopy
from firmware_bridge.recordings.tables.signals import contents_of
from firmware_bridge.recordings.tables.stated import rates_in, rates_of_the_leads
from firmware_bridge.recordings.units import microvolts_per, seconds_per

HEAD_LINES = 1000  # so a title may run to 500
MAX_FOOTER_LINES = 5
SMALL_BYTES = 3_000_000  # a table is gone through four times, so one this small is kept in memory
_PIECE_CELLS = 40_000  # about 3 MB as Python strings


class _PrintedLineError(UnreadableError):
    """A line that is no row, but that a board may have printed between its samples."""


def open_table(path: Path, given_hz: float | None) -> Contents:
    """A file that is no table may be a saved copy of a board's lines, and is then read as they are live."""
    with closing(read_lines(path)) as lines:
        runs = itertools.groupby(lines, lambda line: line[0] if re.search(r"\d", line[1]) else line[1])
        head = [next(run) for _, run in itertools.islice(runs, HEAD_LINES)]  # a stretch of `!` counts once
    copy, table = SavedCopy(path, head), None
    if not copy.is_labelled:
        try:
            table = _Table(path, head)
            if any(table.grid.names) or not copy.has_words:
                return _contents(table.grid, path, given_hz)
        except _PrintedLineError:
            if not table or table.printed_width != len(copy.grid.names):
                raise
    named = table.grid if table and any(table.grid.names) else copy.grid
    return _contents(replace(named, pieces=copy.pieces), path, given_hz)


def _contents(grid: Grid, path: Path, given_hz: float | None) -> Contents:
    if path.stat().st_size > SMALL_BYTES:
        return contents_of(grid, given_hz)
    warned: list[str] = []
    parsed = list(grid.pieces(warned))

    def pieces(warnings: list[str]) -> Iterator[TableRows]:
        yield from parsed
        warnings += warned

    return contents_of(replace(grid, pieces=pieces), given_hz)


class _Table:
    def __init__(self, path: Path, head: Sequence[Line]) -> None:
        self._path, (self.dialect, above, grid) = path, read_layout(head)
        rows = [split(text, self.dialect.separator) for n, text in head if n >= self.dialect.first_line]
        holds, title = dict(grid.holds), "\n".join(text for _, text in above)
        for at, (kind, name, unit) in enumerate(zip(self.dialect.holds, grid.names, grid.units, strict=True)):
            # A column that is headed as a time or a lead must not be passed over as text.
            if kind == Holds.TEXT and not (microvolts_per(unit) or seconds_per(unit)):
                check_words(name, at, [r[at] for r in rows if len(r) > at and bare(r[at]) != name], True)
                holds[at] = kind
            elif kind in (Holds.TIME, Holds.NOTHING):
                holds.setdefault(at, kind)
        self._is_bare = not any(grid.names) and Holds.TIME not in holds.values()
        self.printed_width = len(grid.names) - self._is_bare * list(holds.values()).count(Holds.TEXT)
        grid = replace(grid, holds=holds, title=title, file_name=path.name)
        self.grid = replace(grid, pieces=self._pieces, rates=rates_in(title))

    def _pieces(self, warnings: list[str]) -> Iterator[TableRows]:
        """A later block's times are made to count from the start of the first block."""
        first = None
        for start_s, block in itertools.groupby(self._row_lines(), key=lambda pair: pair[0]):
            for count, piece in enumerate(self._parse_in_pieces((line for _, line in block), warnings)):
                first = first or (start_s, piece.values[0, 0])
                if start_s != first[0] and not is_time_name(self.grid.names[0]):
                    cause = f"line {piece.places[0]} starts another block, and it has no time column"
                    raise UnreadableError(f"{cause}; export one block at a time, or with the time")
                if not count:
                    shift_s = first[1] + start_s - first[0] - piece.values[0, 0] if start_s != first[0] else 0
                piece.values[:, 0] += shift_s
                yield piece

    def _row_lines(self) -> Iterator[tuple[float, Line]]:
        """Each with the time at which its block began, which is 0 if the file does not say."""
        repeats, start_s = set(self.grid.title.split("\n")), 0.0  # a logger that restarts repeats its heading
        rates_hz, has_blocks = set(rates_of_the_leads(self.grid.rates)), self.grid.format == "LabChart"
        for number, text in read_lines(self._path):
            if has_blocks and (found_s := labchart_start_s(text)) is not None:
                start_s = found_s
            elif number < self.dialect.first_line or text in repeats:
                continue
            elif is_comment(text):
                if rates_hz and (others := set(rates_of_the_leads(rates_in(text))) - rates_hz):
                    raise UnreadableError(f"line {number} changes the rate to {min(others):g} Hz; split it")
            elif has_blocks and text.partition("=")[0].isalpha():
                cause = f"line {number} starts a block with other settings ({printable(text)!r})"
                raise UnreadableError(f"{cause}; export one block at a time")
            else:
                yield start_s, (number, text)

    def _parse_in_pieces(self, lines: Iterator[Line], warnings: list[str]) -> Iterator[TableRows]:
        size = max(2 * MAX_FOOTER_LINES, _PIECE_CELLS // len(self.grid.names))
        piece = list(itertools.islice(lines, size + MAX_FOOTER_LINES))
        while more := list(itertools.islice(lines, size)):
            yield self._parse(piece[:-MAX_FOOTER_LINES])
            piece = piece[-MAX_FOOTER_LINES:] + more
        kept = len(piece) - (len(piece) > 2 and ends_cut(self._path, piece))
        while kept > max(1, len(piece) - MAX_FOOTER_LINES) and not self._is_row(piece[kept - 1]):
            kept -= 1  # totals or remarks below the samples
        for number, text in [line for line in piece[kept:] if line[1].strip('\t;|, "')][:1]:
            warnings.append(f"its cut end or footer is left out: line {number}, {printable(text)!r}")
        if kept:
            yield self._parse(piece[:kept])

    def _is_row(self, line: Line) -> bool:
        with suppress(UnreadableError):
            return bool(np.isfinite(self._parse([line]).values).any())
        return False

    def _parse(self, lines: Sequence[Line]) -> TableRows:
        width = len(self.grid.names)
        rows = [split(text, self.dialect.separator) for _, text in lines]
        for index, line in enumerate(lines):
            if (has_comment := "#" in line[1] or "//" in line[1]) or len(rows[index]) != width:
                may_remark = has_comment or not self._is_bare  # bare words after numbers may be a status line
                own = without_remark(rows[index], width) if may_remark else rows[index]
                rows[index] = self._fitted(own, line)
        values = np.full((len(rows), width), np.nan)
        for index, cells in enumerate(zip(*rows, strict=True)):
            if self.grid.holds.get(index) != Holds.TEXT:
                values[:, index] = self._column(cells, index, lines)
                continue
            check_words(self.grid.names[index], index, cells, is_head=False)
            for row in range(1, len(cells) - 1) if self._is_bare or not index else ():
                if "" != cells[row - 1] == cells[row + 1] != cells[row]:  # such as H,72 among E,512
                    raise self._refusal(lines[row], " has another tag than the rows around it", True)
        return TableRows.of(np.array([number for number, _ in lines]), values)

    def _fitted(self, cells: list[str], line: Line) -> list[str]:
        """Empty cells at the end of a row may come and go; any other difference could shift the columns."""
        width = len(self.grid.names)
        spare = all(self.grid.holds.get(at) in (Holds.NOTHING, Holds.TEXT) for at in range(len(cells), width))
        if (spare and not any(map(bare, cells[width:]))) or not any(map(bare, cells)):
            return (cells + [""] * width)[:width]
        is_remark = Holds.TEXT in map(classify, cells)
        raise self._refusal(line, f" has {len(cells)} columns where the others have {width}", is_remark)

    def _column(self, cells: Sequence[str], index: int, lines: Sequence[Line]) -> Floats:
        holds, name, decimal = self.grid.holds.get(index), self.grid.names[index], self.dialect.decimal
        with suppress(ValueError):
            return to_values(cells, decimal, holds == Holds.TIME)
        values = np.full(len(cells), np.nan)
        is_bookkeeping = not holds and index and kind_of(name) == Kind.OTHER and not is_time_name(name)
        for row, cell in enumerate(cells):
            try:
                if len(self.grid.names) == 1 and decimal == "." and "," in cell and "." not in cell:
                    raise ValueError  # two numbers, not thousands
                values[row] = to_seconds(cell) if holds == Holds.TIME else to_number(cell, decimal)
            except ValueError:
                if holds != Holds.NOTHING and not is_bookkeeping:  # those may hold remarks
                    cause = f"{printable(cell)!r} is not a {'time' if holds == Holds.TIME else 'number'}"
                    is_remark = kind_of(cell) == Kind.OTHER or cell.endswith((":", "="))
                    raise self._refusal(lines[row], f", column {index + 1}: {cause}", is_remark) from None
        return values

    def _refusal(self, line: Line, cause: str, is_remark: bool) -> UnreadableError:
        """Under a heading, a damaged row is not passed over as a board's would be."""
        may_be_printed = is_remark or len(self.grid.names) == 1 or not any(self.grid.names)
        message = f"line {line[0]}{cause}; mend or remove {printable(line[1])!r}"
        return _PrintedLineError(message) if may_be_printed else UnreadableError(message)
