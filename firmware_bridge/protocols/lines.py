"""A line of numbers per sample, as an Arduino prints them: `512,498`, `512 498` or `a:512<tab>b:498`."""

import re

import numpy as np

from firmware_bridge.protocols.packet import RAIL_SHARE, Packet

MAX_LINE_BYTES = 512
LINES_TO_AGREE = 5  # on the number of columns; start-up text may hold numbers too
MAX_VALUE = 2.0**32  # more than any converter gives: digits of two numbers have run together
_LINE_END = re.compile(rb"[\r\n]")
_LABEL = re.compile(rb"[A-Za-z_][\w-]*:")
_SEPARATOR = re.compile(rb"[,;\t ]+")


def parse_line(line: bytes) -> list[float]:
    """The numbers on a line; none if it holds anything else."""
    try:
        values = [float(field) for field in _SEPARATOR.split(_LABEL.sub(b" ", line).strip(b",;\t "))]
    except ValueError:
        return []
    return [] if len(line) > MAX_LINE_BYTES or any(abs(value) > MAX_VALUE for value in values) else values


class LinesDecoder:
    """A damaged line stands for one missing sample. A line that starts with `#` is a comment."""

    is_byte_stream = True

    def __init__(
        self,
        rate_hz: float,
        uv_per_count: float | None = None,
        rails: tuple[float, float] | None = None,
        counter_period: int | None = None,
    ) -> None:
        self.counter_period = counter_period
        self.discarded_bytes = 0
        self._rate_hz, self._uv_per_count, self._rails = rate_hz, uv_per_count, rails
        self._partial = b""
        self._begun = False
        self._columns = 0
        self._waiting: list[list[float]] = []
        self._last_counter: float | None = None

    def feed(self, data: bytes) -> list[Packet]:
        *lines, partial = _LINE_END.split(self._partial + data)
        self._partial = partial[: MAX_LINE_BYTES + 1]
        if lines and not self._begun:  # the port may have opened in the middle of a number
            self._begun = True
            del lines[0]
        rows = [row for line in lines if line and not line.startswith(b"#") for row in self._rows(line)]
        if self.counter_period:
            return [self._packet(run[:, 1:], int(run[0, 0])) for run in self._runs(rows)]
        return [self._packet(np.array(rows), None)] if rows else []

    def _rows(self, line: bytes) -> list[list[float]]:
        row = parse_line(line)
        if not self._columns:
            return self._learn_columns(row)
        if len(row) == self._columns:
            return [row]
        self.discarded_bytes += min(len(line), MAX_LINE_BYTES)
        return [] if self.counter_period else [[np.nan] * self._columns]

    def _learn_columns(self, row: list[float]) -> list[list[float]]:
        if self._waiting and len(row) != len(self._waiting[0]):
            self._waiting = []
        if len(row) > bool(self.counter_period):
            self._waiting.append(row)
        if len(self._waiting) < LINES_TO_AGREE:
            return []
        rows, self._waiting, self._columns = self._waiting, [], len(row)
        return rows

    def _runs(self, rows: list[list[float]]) -> list[np.ndarray]:
        """Groups rows by their counter. A lone row is dropped, since its counter may be the damaged part."""
        runs: list[list[list[float]]] = []
        for row in rows:
            if row[0] == self._last_counter:
                continue
            if self._follows(self._last_counter, row[0]):
                if not runs:
                    runs.append([])
                runs[-1].append(row)
            elif self._waiting and self._follows(self._waiting[0][0], row[0]):
                runs.append([*self._waiting, row])
            else:
                self._waiting = [row]
                continue
            self._waiting, self._last_counter = [], row[0]
        return [np.array(run) for run in runs]

    def _follows(self, earlier: float | None, later: float) -> bool:
        return earlier is not None and (later - earlier) % (self.counter_period or 1) == 1

    def _packet(self, counts: np.ndarray, counter: int | None) -> Packet:
        railed = np.zeros(counts.shape, bool)
        if self._rails:
            lowest, highest = self._rails
            railed = np.abs(counts - (lowest + highest) / 2) >= RAIL_SHARE * (highest - lowest) / 2
        scale = self._uv_per_count
        return Packet(counts * (scale or 1.0), railed, self._rate_hz, counter, calibrated=scale is not None)
