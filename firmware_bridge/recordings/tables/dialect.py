"""How a text table is written: its separator, its decimal mark, and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_bridge.recordings.contents import MAX_CHANNELS, UnreadableError, printable
from firmware_bridge.recordings.tables.cells import Holds, bare, classify, is_number, to_number
from firmware_bridge.recordings.tables.lines import SHAPE, Line
from firmware_bridge.recordings.units import is_other_quantity

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # a tie goes to the one that is never part of a number
# The time that a terminal puts before each line: `10:15:00.123 -> `, or `[2024-03-05 10:15:00.123] `.
TERMINAL_STAMP = re.compile(r"^\[?((?:[\d/.-]+ )?\d\d?:\d\d:\d\d(?:[.,]\d+)?)(?: -?>(?: |$)|\] ?)", re.ASCII)
_SAMPLE_ROWS = 60
is_comment = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?])").match  # but not a spreadsheet's errors
_REMARKED = re.compile(r"\s*([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(?:#|//)")
_MAX_NUMERIC_HEADING = 4  # lines
_VALUES = (Holds.NUMBER, Holds.TIME)
_SPACED_CELL = re.compile(r"\"[^\"]*\"|'[^']*'|[^ \t]+")
_PACKET = re.compile(r"(?<=[,;\t]) ?\"?[\[\"](-?[\d.]+(e-?\d+)?[,; ]+){3}-?\d[^\]\"]*[\]\"]")
_SPACED_DECIMAL_COMMAS = re.compile(r"(-?\d+, )*(-?\d+,\d+, )+-?\d+,\d+(, (-?\d+(,\d+)?|[\d:.]+))*")
_PAIR = re.compile(r"-?\d+,\d+")
_COULD_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


class Dialect(NamedTuple):
    separator: str
    decimal: str
    holds: tuple[Holds, ...]
    """What each column holds."""
    first_line: int
    """The number of the first line of samples."""


def split(text: str, separator: str) -> list[str]:
    if stamp := TERMINAL_STAMP.match(text):
        text = f'"{stamp[1]}"{separator}{text[stamp.end() :]}'
    if separator == SPACES:
        return _SPACED_CELL.findall(text)
    if '"' not in text or len(separator) > 1:
        return text.split(separator)
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def without_remark(cells: list[str], width: int) -> list[str]:
    """A row's cells, less a comment that follows them."""
    for index, cell in enumerate(cells[:width]):
        if remarked := _REMARKED.match(cell):
            return [*cells[:index], remarked[1]]
    extra = next((cell for cell in cells[width:] if bare(cell)), "")
    may_be_status = width == 1 or is_other_quantity(extra)  # such as "72 bpm"
    return cells[:width] if classify(extra) in (Holds.TEXT, Holds.TIME) and not may_be_status else cells


def find_dialect(head: Sequence[Line]) -> Dialect:
    """Judged on the later lines of `head`, which are past any title."""
    lines = [line for line in head if not is_comment(line[1])]
    filled = [text for _, text in lines if text.strip('\t;|, "')]
    later = filled[len(filled) // 2 :]
    sample = later[:: max(1, len(later) // _SAMPLE_ROWS)]
    separator = max(_SEPARATORS, key=lambda candidate: _fitness(sample, candidate))
    if packet := _PACKET.search("".join(sample[-2:-1])[:4000]):
        raise UnreadableError(f"each row holds a packet of samples, {printable(packet[0], 40)!r}; {SHAPE}")
    if not _fitness(sample, separator):
        raise _no_table(lines)
    if separator == "," and all(_SPACED_DECIMAL_COMMAS.fullmatch(text) for text in sample):
        separator = ", "
    if separator in (",", SPACES) and sum(map(bool, map(_PAIR.fullmatch, sample))) > len(sample) / 2:
        separator = SPACES if _is_one_column(filled[0], later) else ","
    if separator == "," and _has_commas_for_both(later):
        cause = f"decimal commas seem to mark both its decimals and its columns: {printable(later[0])!r}"
        raise UnreadableError(f"{cause}; save it with semicolons")
    rows = _usual_rows(sample, separator)
    if len(rows[0]) > MAX_CHANNELS:
        raise UnreadableError(f"its rows have {len(rows[0]):,} columns, over {MAX_CHANNELS}; {SHAPE}")
    holds = tuple(_column_holds(column) for column in zip(*rows, strict=True))
    holds += (Holds.NOTHING,) * _occasional_columns(later, separator, len(holds))
    first = _first_row(lines, separator, holds)
    numbers = [
        (number, column, bare(cell))
        for number, text in lines[first:-1]
        for column, cell in enumerate(split(text, separator)[: len(holds)])
        if holds[column] == Holds.NUMBER
    ]
    return Dialect(separator, _decimal_mark(numbers), holds, lines[first][0])


def _usual_rows(sample: Sequence[str], separator: str) -> list[list[str]]:
    rows = [without_remark(cells, len(cells)) for cells in (split(text, separator) for text in sample)]
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    return [row for row in rows if len(row) == width]


def _fitness(sample: Sequence[str], separator: str) -> float:
    """The share of cells that are values when the lines are cut at this separator."""
    rows = _usual_rows(sample, separator)
    if not rows or (separator != SPACES and (len(rows[0]) == 1 or not any(separator in t for t in sample))):
        return 0.0
    kinds = Counter(classify(cell) for row in rows for cell in row[:64])
    if not kinds[Holds.NUMBER]:
        return 0.0
    if separator != SPACES and separator != ",":
        return 1.0 + len(rows) / len(sample)  # these are in a line for no other reason
    return (1 - kinds[Holds.TEXT] / kinds.total()) * len(rows) / len(sample)


def _is_one_column(top: str, rows: Sequence[str]) -> bool:
    """Whether lines such as `-3,25` are one number rather than two. Fractions are noise; leads are not."""
    pairs = list(filter(_PAIR.fullmatch, rows))
    wholes, fractions = np.array([pair.split(",") for pair in pairs], float).T
    is_noise = np.abs(np.diff(fractions)).sum() >= 0.25 * np.ptp(fractions) * len(pairs) or np.ptp(wholes) < 3
    is_named, is_padded = classify(top.split(",")[-1]) == Holds.TEXT, re.search(r",0\d", " ".join(pairs))
    if (is_named and "," in top) or any(",-" in row for row in rows):
        return False
    if not is_named and not is_padded and wholes.min() < 0:
        cause = f"a line such as {pairs[0]!r} could be two leads, or one with a decimal comma"
        raise UnreadableError(f"{cause}; add a first line that names the columns")
    return bool(is_padded or (is_named and is_noise))


def _has_commas_for_both(rows: Sequence[str]) -> bool:
    """Every second cell could be a fraction, and some cells, such as 05 or -0, can be nothing else."""
    pairs = [re.fullmatch(r"(?:\d+,)??(-?\d+,\d+(?:,-?\d+,\d+)+)(?:,[\d.]*:.*)?", row) for row in rows[:-1]]
    if not all(pairs):  # a counter may come before them, and a time of day after
        return False
    cells = [match[1].split(",") for match in pairs if match]
    wholes, fractions = ({cell for row in cells for cell in row[first::2]} for first in (0, 1))
    padded = [any(re.match(r"0\d", cell) for cell in part) for part in (wholes, fractions)]
    return "-0" in wholes or padded == [False, True]


def _column_holds(cells: Sequence[str]) -> Holds:
    kinds = Counter(map(classify, cells))
    del kinds[Holds.NOTHING]
    if kinds[Holds.NUMBER] > kinds[Holds.TEXT] / 2:
        return Holds.NUMBER  # so that its text is reported, rather than the column dropped
    return kinds.most_common(1)[0][0] if kinds else Holds.NOTHING


def _first_row(lines: Sequence[Line], separator: str, holds: tuple[Holds, ...]) -> int:
    """The first line that has a value, or a mark for a missing one, wherever the later lines do."""
    width, is_named = len(holds), False
    rows = (without_remark(split(text, separator), width) for _, text in lines)
    for index, cells in enumerate(rows):
        is_short = any(kind != Holds.NOTHING for kind in holds[len(cells) :])
        if is_short or any(map(bare, cells[width:])) or not any(map(bare, cells)):
            continue
        cells = (cells + [""] * width)[:width]
        if not _is_row(cells, holds):
            is_named = is_named or _are_names(cells, holds)
            continue
        below = [split(text, separator) for _, text in lines[index + 1 : index + 1 + _MAX_NUMERIC_HEADING]]
        above_names = not is_named and any(_are_names(row, holds) for row in below)
        if not (above_names or (index == 0 and _numbers_the_columns(cells))):
            return index
    raise _no_table(lines)


def _no_table(lines: Sequence[Line]) -> UnreadableError:
    example = "".join(f": line {n} is {printable(text)!r}" for n, text in lines[len(lines) // 2 :][:1])
    return UnreadableError(f"it holds no table of numbers{example}; a row should be like 512,498")


def _occasional_columns(lines: Sequence[str], separator: str, width: int) -> int:
    """Some rows may have a slower sensor's columns too. Their time or counter shows them to be rows."""
    rows = [split(text, separator) for text in lines]
    starts = np.array([to_number(row[0], ".") if is_number(row[0], ".") else np.nan for row in rows])
    longer = [at for at, row in enumerate(rows[1:-1], 1) if len(row) > width and is_number(row[width], ".")]
    step = np.median(np.nan_to_num(np.diff(starts))) if len(longer) > 1 else 0
    in_step = sum(1.5 * step < starts[at + 1] - starts[at - 1] < 2.5 * step for at in longer)
    return len(rows[longer[-1]]) - width if in_step > 0.8 * len(longer) else 0


def _are_names(cells: Sequence[str], holds: tuple[Holds, ...]) -> bool:
    valued = [cell for cell, usual in zip(cells, holds, strict=False) if usual in _VALUES]
    is_whole = len(cells) <= len(holds) and len(valued) == sum(usual in _VALUES for usual in holds)
    return is_whole and all(classify(cell) == Holds.TEXT and cell.strip('" ')[0].isalpha() for cell in valued)


def _is_row(cells: Sequence[str], holds: tuple[Holds, ...]) -> bool:
    """A row with a spoilt cell counts, so that it is reported rather than taken for a title."""
    valued = [(classify(c), usual) for c, usual in zip(cells, holds, strict=True) if usual in _VALUES]
    fits = [found in (usual, Holds.NOTHING) for found, usual in valued]
    if all(fits):
        return True
    if holds[0] in _VALUES and _are_settings(cells):
        return False
    is_heading = all(classify(c) != Holds.NUMBER or re.fullmatch(r"\d\d?", bare(c)) for c in cells)
    matches = sum(found == usual for found, usual in valued)
    spoilt = any(found == Holds.TEXT for found, _ in valued)
    return spoilt and not is_heading and matches > len(valued) / 2


def _are_settings(cells: Sequence[str]) -> bool:
    """A word, then a round or a shared value for each column, as in `Gain,24,24`."""
    key, *values = map(bare, cells)
    is_word = key[:1].isalpha() and classify(key) == Holds.TEXT and not re.search(r"\d", key)
    filled = [value for value in values if value]
    return is_word and (len(set(filled)) < len(filled) or all(map(str.isdigit, filled)))


def _numbers_the_columns(cells: Sequence[str]) -> bool:
    """The heading that pandas gives columns with no names."""
    names = [name for name in map(bare, cells) if name]
    return len(cells) > 2 and any(names == [str(n + first) for n in range(len(names))] for first in (0, 1))


def _decimal_mark(numbers: Sequence[tuple[int, int, str]]) -> str:
    """From the line, column and text of each number."""
    marked = [(line, column, cell) for line, column, cell in numbers if "." in cell or "," in cell]
    if {column for _, column, _ in numbers} == {0} and np.mean(["," in cell for *_, cell in numbers]) < 0.25:
        return "."  # in a lone column, the odd 72,800 is a line of another form
    for _, _, cell in marked:
        marks = [mark for mark in ".," if is_number(cell, mark)]
        if len(marks) == 1:
            return marks[0]
    doubtful = [(line, column, cell) for line, column, cell in marked if _COULD_BE_THOUSANDS.fullmatch(cell)]
    # Where every number has the mark, it changes only the scale. Beside 999, 1,001 may be the next sample.
    with_hundreds = {column for _, column, cell in numbers if re.fullmatch(r"-?\d{3}", cell)}
    for line, column, cell in doubtful:
        if column in with_hundreds:
            cause = f"line {line}: the {cell[-4]!r} in {cell} could mark decimals or thousands"
            raise UnreadableError(f"{cause}; save the table without thousands separators")
    return doubtful[0][2][-4] if doubtful else "."
