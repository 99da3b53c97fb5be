"""Reads the rows of a run folder's tables, as they were measured."""

import csv
import json
import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from boards.errors import FecgError
from edge.morphology import Morphology, over_time
from edge.results import Beat, ContactState, Contraction, Heart, LeadFigures, Rate, Reason, UterineActivity
from edge.runs import layout
from edge.runs.events import Event, EventKind
from edge.runs.text import unescape_text

ROW_GAP_S = 10.0  # no heart's: two rows this far apart have lost rows between them
MAX_BPM = 600  # no heart's either, and within what the measures and EDF can hold
HEARTS: dict[str, Heart] = {"fetal": "fetal", "maternal": "maternal"}
STATES: dict[str, ContactState] = {"good": "good", "noisy": "noisy", "off": "off"}
FLAGS = {"0": False, "1": True}
LEAD_FIGURES = layout.COLUMNS[layout.LEADS].split(",")[3:]
INTERFERENCE_FIGURES = layout.COLUMNS[layout.INTERFERENCE].split(",")[2:]
TORN = " (torn)\n"
"""Ends a line that a power cut left unfinished, in a file that is added to afterwards."""

Row = TypeVar("Row")


def significant(value: float) -> float:
    """To three digits, since counts may be of any size."""
    return float(f"{value:.3g}")


def lead_figure(row: LeadFigures, name: str) -> float | None:
    """As it is stored. A timer is known by its period, so that is kept to a tenth of a millisecond."""
    if (value := getattr(row, name)) is None:
        return None
    return round(float(value), 4) if name == "interference_period_s" else significant(value)


@dataclass(frozen=True)
class Tables:
    folder: Path
    latest_s: float = math.inf
    """A row later than this is damage. Taken at its word, it would be padded out to by whatever reads it."""

    def beats(self) -> Iterator[Beat]:
        gaps = {(time_s, heart) for time_s, kind, heart in self.notes() if kind == layout.GAP}
        previous: dict[str, Beat] = {}
        for beat in self._read(layout.BEATS, _beat):
            last = previous.get(beat.heart)
            previous[beat.heart] = beat
            if last and last.reliable and beat.reliable and (beat.time_s, beat.heart) not in gaps:
                interval_s = round(beat.time_s - last.time_s, 4)
                if 0 < interval_s < ROW_GAP_S:
                    beat = Beat(beat.time_s, beat.heart, beat.confidence, True, interval_s)
            yield beat

    def second_beats(self) -> Iterator[Beat]:
        return self._read(layout.SECOND_BEATS, _second_beat)

    def rates(self) -> Iterator[Rate]:
        kinds = (layout.NO_RATE, EventKind.IRREGULAR_RHYTHM, EventKind.REGULAR_RHYTHM)
        changes = deque(sorted((row for row in self.notes() if row[1] in kinds), key=lambda row: row[0]))
        rules, seconds = _Steps(self.rules()), _Steps(self._read(layout.SECOND_HEART, _second_rate))
        known = {reason.value: reason for reason in Reason}
        reason, irregular = Reason.NO_FETAL_SIGNAL, False
        for time_s, fetal_bpm, maternal_bpm, quality in self._read(layout.RATES, _rate):
            while changes and changes[0][0] <= time_s:
                _, kind, note = changes.popleft()
                if kind == layout.NO_RATE:
                    reason = known.get(note, Reason.NO_FETAL_SIGNAL)
                else:
                    irregular = kind == EventKind.IRREGULAR_RHYTHM
            second_s, second_bpm = seconds.at(time_s)
            second_bpm = second_bpm if second_s == time_s else None
            why, rule = (None, None) if fetal_bpm else (reason, rules.at(time_s)[1] or None)
            yield Rate(time_s, fetal_bpm, maternal_bpm, quality, why, irregular and not why, rule, second_bpm)

    def rules(self) -> Iterator[tuple[float, str]]:
        return self._read(layout.RULES, lambda time_s, rule: (time_s, rule))

    def notes(self) -> Iterator[tuple[float, str, str]]:
        """Every row of the events table as it stands: time, kind and note."""
        return self._read(layout.EVENTS, lambda time_s, kind, note: (time_s, kind, note))

    def events(self, escaped: bool) -> list[Event]:
        known = {kind.value: kind for kind in EventKind}
        events = [
            Event(time_s, known[kind], unescape_text(note) if escaped else note)
            for time_s, kind, note in self.notes()
            if kind in known
        ]
        return sorted(events, key=lambda event: event.time_s)

    def contractions(self) -> list[Contraction]:
        return [one for one in self._read(layout.EVENTS, _contraction) if one]

    def uterine(self) -> Iterator[UterineActivity]:
        return self._read(layout.UTERINE, lambda time_s, cell: UterineActivity(time_s, _number(cell)))

    def lead_figures(self) -> Iterator[LeadFigures]:
        """Two leads may have one label, so a lead is known by its place among the rows of its time."""
        by_time = groupby(self._read(layout.INTERFERENCE, _interference), key=lambda row: row[0])
        timers = _Steps((time_s, dict(enumerate(row[1] for row in rows))) for time_s, rows in by_time)
        for time_s, rows in groupby(self._read(layout.LEADS, _lead_figures), key=lambda row: row.time_s):
            timer_s, timer = timers.at(time_s)
            for lead, row in enumerate(rows):
                yield replace(row, lead=lead, **(timer.get(lead, {}) if timer_s == time_s else {}))

    def morphology(self) -> list[Morphology]:
        path = self.folder / layout.MORPHOLOGY
        return over_time(read_lines(path, lambda line: Morphology.from_json(json.loads(line))))

    def _read(self, name: str, parse: Callable[..., Row]) -> Iterator[Row]:
        """`parse` is given a row's time, and then its other cells as text."""

        def parse_line(line: str) -> Row:
            first, *cells = next(csv.reader([line])) if '"' in line else line.split(",")
            if not -ROW_GAP_S < (time_s := float(first)) <= self.latest_s:
                raise FecgError(f"its time, {first} s, lies outside the run")
            return parse(time_s, *cells)

        path = self.folder / name
        if name not in layout.OPTIONAL_TABLES and not path.is_file():
            raise FecgError(f"{path}: missing from the run folder. Analyse the recording again.")
        return read_lines(path, parse_line, layout.COLUMNS[name])


def is_torn(line: str) -> bool:
    """After a power cut some file systems give zeros for what was never synced.

    An editor may drop a file's last line ending, but a line of JSON shows by its braces that it is whole.
    """
    closed = line.startswith("{") and line.endswith("}") and line.count("{") == line.count("}")
    return "\0" in line or not (line.endswith("\n") or closed)


def read_lines(
    path: Path, parse: Callable[[str], Row], heading: str = "", advice: str = "Analyse the recording again."
) -> Iterator[Row]:
    """Whole lines only: the start of a torn one could read as another number, 14 for 140."""
    if not path.is_file():
        return
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, start=1):
            if line.endswith(TORN) or line.isspace():
                continue
            if is_torn(line):
                return
            try:
                if number > 1 or not heading:
                    yield parse(line.rstrip("\n"))
                elif line[:-1] != heading:
                    raise FecgError(f"it is not the heading {heading}")
            except (FecgError, ValueError, KeyError, TypeError, RecursionError, csv.Error) as error:
                why = f": {str(error).rstrip('.')}" if isinstance(error, FecgError) else ""
                raise FecgError(f"{path}: line {number} is damaged{why}. {advice}") from None


class _Steps:
    """Walks a table of times and values alongside another table."""

    def __init__(self, rows: Iterator[tuple[float, Any]]) -> None:
        self._rows, self._next = rows, next(rows, None)
        self._last: tuple[float, Any] = (-math.inf, None)

    def at(self, time_s: float) -> tuple[float, Any]:
        """The latest row that is no later."""
        while self._next and self._next[0] <= time_s:
            self._last, self._next = self._next, next(self._rows, None)
        return self._last


def _beat(time_s: float, heart: str, confidence: str, reliable: str) -> Beat:
    return Beat(time_s, HEARTS[heart], float(confidence), FLAGS[reliable])


def _second_beat(time_s: float, confidence: str, reliable: str, interval_s: str) -> Beat:
    return Beat(time_s, "fetal", float(confidence), FLAGS[reliable], _number(interval_s))


def _rate(
    time_s: float, fetal: str, mother: str, quality: str
) -> tuple[float, float | None, float | None, float]:
    return time_s, _bpm(fetal), _bpm(mother), float(quality)


def _second_rate(time_s: float, bpm: str) -> tuple[float, float | None]:
    return time_s, _bpm(bpm)


def _contraction(peak_s: float, kind: str, note: str) -> Contraction | None:
    if kind != EventKind.CONTRACTION:
        return None
    start_s, stop_s = re.findall(r"\d+", note)
    return Contraction(float(start_s), peak_s, float(stop_s))


def _lead_figures(time_s: float, _label: str, state: str, *cells: str) -> LeadFigures:
    return LeadFigures(time_s, 0, STATES[state], **dict(zip(LEAD_FIGURES, map(_number, cells), strict=True)))


def _interference(time_s: float, _label: str, *cells: str) -> tuple[float, dict[str, float | None]]:
    return time_s, dict(zip(INTERFERENCE_FIGURES, map(_number, cells), strict=True))


def _number(cell: str) -> float | None:
    if cell and not math.isfinite(float(cell)):
        raise ValueError(cell)
    return float(cell) if cell else None


def _bpm(cell: str) -> float | None:
    if (bpm := float(cell) if cell else None) is not None and not 0 < bpm < MAX_BPM:
        raise FecgError(f"{cell} bpm is no heart's rate")
    return bpm
