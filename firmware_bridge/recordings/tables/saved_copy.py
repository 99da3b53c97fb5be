"""A saved copy of the lines that a board printed, as rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.recordings.contents import BLOCK_SAMPLES, UnreadableError, printable
from firmware_bridge.recordings.tables.cells import Holds, to_seconds
from firmware_bridge.recordings.tables.dialect import TERMINAL_STAMP
from firmware_bridge.recordings.tables.grid import TableRows
from firmware_bridge.recordings.tables.lines import Line, ends_cut, read_lines
from firmware_bridge.recordings.tables.printed import PrintedRows, form_of, learn

_MAX_ODD_LINES = 100  # in a row; a board that restarts prints fewer
_LABELLED = re.compile(r"^[(\[{$<>/]|(?<![\w:])[^\W\d][^:=,;\t]*[:=][\s\"\[]*[-+]?[\d.]+(?![\d.:])")
_LEAD_WORD = re.compile(r"[af]?e[ckx]g|abd|ch|lead|adc|raw|data|signal|val|a\d", re.IGNORECASE)


class SavedCopy:
    def __init__(self, path: Path, head: Sequence[Line]) -> None:
        texts = [TERMINAL_STAMP.split(text, 1)[-1] for _, text in head]
        self._path, (self._forms, grid) = path, learn(texts)
        fields = [field for form in self._forms for field in form]
        samples = [text for text in texts if form_of(text) in self._forms]
        is_usual = len(samples) > len(head) / 5
        self._stamped = is_usual and bool(TERMINAL_STAMP.match(head[len(head) // 2][1]))
        names_lead = is_usual and bool(_LEAD_WORD.match(fields[0].label))
        self.is_labelled = is_usual and sum(bool(_LABELLED.search(text)) for text in texts) > len(samples) / 2
        """True of lines that no table has: `ecg:512`, `(512, 498)`, or `ecg 512` and `bpm 72`."""
        self.is_labelled |= names_lead and len(fields) == len(self._forms)
        is_named = is_usual and (fields[0].unit or (fields[0].label and fields[0].label != fields[-1].label))
        self.has_words = bool(names_lead or is_named or self._stamped)
        """True of lines whose words a table with no heading would lose: `left 512 right 498`, or `0.5 mV`."""
        if self._stamped:
            grid = replace(grid, names=("", *grid.names), units=("", *grid.units), holds={0: Holds.TIME})
        self.grid = grid

    def pieces(self, warnings: list[str]) -> Iterator[TableRows]:
        printed, rows, last = PrintedRows(self._forms), list[list[float]](), list[Line]()
        odd, count, run = "", 0, 0
        for number, text in read_lines(self._path):
            *stamp, line = TERMINAL_STAMP.split(text, 1)
            found, last = printed.rows(line or "#"), [*last[-2:], (number, text)]
            count, run = count + (found is None and bool(rows)), run + 1 if found is None and rows else 0
            odd = odd or (f"line {number}, {printable(text)!r}" if count else "")
            if run > _MAX_ODD_LINES:
                raise UnreadableError(
                    f"its lines change their form before line {number}, {printable(text)!r}"
                )
            if len(rows) > BLOCK_SAMPLES:
                yield _as_piece(rows[:-1])
                del rows[:-1]
            time = [to_seconds(stamp[1]) if stamp else np.nan] * self._stamped
            rows += [[number, *time, *row] for row in found or ()]
        if rows := rows[: len(rows) - (len(last) > 2 and ends_cut(self._path, last))]:
            yield _as_piece(rows)
        if count:
            warnings.append(f"{count:,} lines of another form are no samples, and are left out: first {odd}")


def _as_piece(rows: list[list[float]]) -> TableRows:
    table = np.array(rows)
    return TableRows(table[:, 0].astype(int), table[:, 1:])
