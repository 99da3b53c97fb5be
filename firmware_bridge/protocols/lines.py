"""A line of numbers per sample, as an Arduino prints them: `512,498`, `512 498` or `a:512<tab>b:498`."""

import logging
import re
from dataclasses import replace

import numpy as np

from firmware_bridge.protocols.packet import RAIL_SHARE, Packet, ProtocolError
from firmware_bridge.recordings.contents import UnreadableError, printable
from firmware_bridge.recordings.tables import printed
from firmware_bridge.recordings.tables.columns import find_columns, signed
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.long_form import check_numbers
from firmware_bridge.recordings.units import is_other_quantity, microvolts_per

LINES_TO_AGREE = 5  # on their form, which is enough to recognise the protocol
LINES_TO_LEARN = 256  # more than any start-up text, and enough to tell a counter or a clock from a lead
_LINE_END = re.compile(rb"[\r\n]")

log = logging.getLogger(__name__)


class LinesDecoder:
    """Gives nothing until `agreeing` lines of the stream's form have come, and then gives those too."""

    is_byte_stream = True

    def __init__(
        self,
        rate_hz: float,
        uv_per_count: float | None = None,
        rails: tuple[float, float] | None = None,
        counter_period: int | None = None,
        agreeing: int = LINES_TO_AGREE,
    ) -> None:
        self.counter_period = counter_period
        self.discarded_bytes = 0
        self.labels: tuple[str, ...] = ()
        """Of the packets' columns, once one has come. That of a column which is no lead says so."""
        self._rate_hz, self._rails, self._agreeing = rate_hz, rails, agreeing
        self._scale: float | list[float] | None = uv_per_count
        self._partial = b"#"  # makes a comment of the first line, as the port may have opened in its middle
        self._head: list[str] = []
        self._counts: dict[printed.Form, int] = {}
        self._printed: printed.PrintedRows | None = None
        self._wrap = 0.0
        self._lone: list[float] | None = None
        self._last_counter: float | None = None

    def feed(self, data: bytes) -> list[Packet]:
        lines = _LINE_END.split(self._partial + data)
        *lines, self._partial = (
            b"\0" if len(line) > printed.MAX_LENGTH else line for line in lines
        )  # damaged
        texts = (line.decode(errors="replace").strip() for line in lines)
        rows = [row for text in texts if text for row in self._rows(text)]
        if self.counter_period:
            return [self._packet(run[:, 1:], int(run[0, 0])) for run in self._runs(rows)]
        return [self._packet(np.array(rows), None)] if rows else []

    def _rows(self, text: str) -> list[list[float]]:
        if self._printed:
            rows = self._printed.rows(text)
            self.discarded_bytes += len(text) if rows and np.isnan(rows[0]).all() else 0
            return rows or []
        if len(self._head) > 32 * self._agreeing:
            self._head, self._counts = [], {}
        if len(form := printed.form_of(text)) <= bool(self.counter_period) and not self._counts:
            self._head = [text] * text.isprintable()  # the last words before the numbers may name them
            return []
        self._head.append(text)
        self._counts[form] = self._counts.get(form, 0) + 1
        if self._counts[form] < self._agreeing or form not in printed.stream_forms(self._counts):
            return []
        forms, grid, _ = printed.learn(self._head)
        self._printed = printed.PrintedRows(forms)
        rows = [row for text in self._head for row in self._printed.rows(text) or ()]
        self._head, self._counts = [], {}
        self._name_columns(grid, np.array(rows))
        return rows

    def _name_columns(self, grid: Grid, head: np.ndarray) -> None:
        first = bool(self.counter_period)
        names = tuple(name or f"ch{number}" for number, name in enumerate(grid.names[first:], 1))
        grid, head = replace(grid, names=names, units=grid.units[first:]), head[:, first:]
        columns = find_columns(grid, head)
        self._wrap = columns.wrap
        try:
            check_numbers(grid, columns, head)
        except UnreadableError as error:
            raise ProtocolError(f"{error}. Print all leads on one line, such as 512,498.") from None
        leads = [s.column for s in columns.signals if not (s.doubt or is_other_quantity(s.unit))]
        leads = leads or list(range(len(names)))
        self.labels = tuple(name if at in leads else f"{name} (other)" for at, name in enumerate(names))
        if not self._scale and all(microvolts_per(grid.units[at]) for at in leads):
            self._scale = [microvolts_per(unit) or 1.0 for unit in grid.units]
        hint = " If the first counts the samples, set counter_period in the board's profile."
        if others := [name for at, name in enumerate(names) if at not in leads]:
            log.warning("Left out as no lead: %s.%s", ", ".join(others), hint * (columns.counter == 0))
        for warning in columns.warnings:
            log.warning("In the printed lines, %s.", warning)

    def _runs(self, rows: list[list[float]]) -> list[np.ndarray]:
        """Groups rows by their counter. A lone row is dropped, since its counter may be the damaged part."""
        runs: list[list[list[float]]] = [[]]
        for row in rows:
            if row[0] == self._last_counter or np.isnan(row[0]):
                continue
            if self._follows(self._last_counter, row[0]):
                runs[-1].append(row)
            elif self._lone and self._follows(self._lone[0], row[0]):
                runs.append([self._lone, row])
            else:
                self._lone = row
                continue
            self._lone, self._last_counter = None, row[0]
        return [np.array(run) for run in runs if run]

    def _follows(self, earlier: float | None, later: float) -> bool:
        return earlier is not None and (later - earlier) % (self.counter_period or 1) == 1

    def _packet(self, counts: np.ndarray, counter: int | None) -> Packet:
        counts, railed = signed(counts, self._wrap), np.zeros(counts.shape, bool)
        if self._rails:
            lowest, highest = self._rails
            railed = np.abs(counts - (lowest + highest) / 2) >= RAIL_SHARE * (highest - lowest) / 2
        return Packet(counts * (self._scale or 1.0), railed, self._rate_hz, counter, bool(self._scale))


def why_unread(evidence: bytes) -> str | None:
    """Why these bytes gave no samples, if they are text. If they are not, the baud rate may be wrong."""
    lines = [text for text in _LINE_END.split(evidence)[1:-1] if text.strip()] or [evidence]
    text = lines[len(lines) // 2].decode(errors="replace")
    if not text or "\ufffd" in text or not "".join(text.split()).isprintable():
        return None
    fault = "too few lines arrive like" if printed.form_of(text) else "no sample can be read from the line"
    return f"{fault} {printable(text)!r}. Print a line for each sample, such as 512,498 or a:512,b:498."
