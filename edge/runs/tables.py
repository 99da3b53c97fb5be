"""The rows of a run folder's tables, written and read."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from boards.errors import FecgError
from edge.results import (
    Beat,
    ContactState,
    Contraction,
    Heart,
    LeadFigures,
    Rate,
    Reason,
    Results,
    UterineActivity,
)
from edge.runs import layout
from edge.runs.events import RESULT_KINDS, Event, EventKind, ResultEvents, tidy_note
from edge.runs.text import escape_text, quoted, unescape_text

ROW_GAP_S = 10.0  # no heart's: two rows this far apart have lost rows between them
SAME_INTERVAL_S = 0.1  # far above rounding, and under the shortest interval that a lost beat would add
HEARTS: dict[str, Heart] = {"fetal": "fetal", "maternal": "maternal"}
STATES: dict[str, ContactState] = {"good": "good", "noisy": "noisy", "off": "off"}
LEAD_FIGURES = layout.COLUMNS[layout.LEADS].split(",")[3:]

Row = TypeVar("Row")


class RowMaker:
    """Turns results into rows. What the fixed columns cannot hold becomes rows of the events table."""

    def __init__(self, labels: Sequence[str]) -> None:
        tidy = map(tidy_note, labels)
        self._labels = [label if label.isdecimal() else quoted(escape_text(label)) for label in tidy]
        self._events = ResultEvents()
        self._previous: dict[str, Beat] = {}
        self._reason: Reason | None = None

    def restate(self) -> None:
        """After rows were dropped: the next rates say again what their reason and rhythm are."""
        self._reason, self._events = None, ResultEvents(irregular=None)

    def rows(self, results: Results, events: Iterable[Event]) -> dict[str, str]:
        """New text by file name, events first: a beat must never be on disk without its gap."""
        events = [event for event in events if event.kind not in RESULT_KINDS] + self._events.add(results)
        notes = [_event_row(event.time_s, event.kind, event.note) for event in events]
        beat_rows, rate_rows = [], []
        for beat in results.beats:
            if _follows_gap(beat, self._previous.get(beat.heart)):
                notes.append(_event_row(beat.time_s, layout.GAP, beat.heart))
            self._previous[beat.heart] = beat
            beat_rows.append(f"{beat.time_s:.4f},{beat.heart},{beat.confidence:.3f},{int(beat.reliable)}\n")
        for rate in results.rates:
            if rate.reason and rate.reason != self._reason:
                notes.append(_event_row(rate.time_s, layout.NO_RATE, rate.reason))
            self._reason = rate.reason
            fetal, maternal = _cell(rate.fetal_bpm), _cell(rate.maternal_bpm)
            rate_rows.append(f"{rate.time_s:.2f},{fetal},{maternal},{rate.quality:.3f}\n")
        return {
            layout.EVENTS: "".join(notes),
            layout.BEATS: "".join(beat_rows),
            layout.RATES: "".join(rate_rows),
            layout.UTERINE: "".join(f"{row.time_s:.0f},{_cell(row.activity)}\n" for row in results.uterine),
            layout.LEADS: "".join(map(self._lead_row, results.lead_figures)),
        }

    def _lead_row(self, row: LeadFigures) -> str:
        values = [getattr(row, name) for name in LEAD_FIGURES]
        cells = ["" if value is None else f"{significant(value):g}" for value in values]
        return f"{row.time_s:.0f},{self._labels[row.lead]},{row.state},{','.join(cells)}\n"


def significant(value: float) -> float:
    """To three digits, since counts may be of any size."""
    return float(f"{value:.3g}")


def _follows_gap(beat: Beat, last: Beat | None) -> bool:
    """Whether the time since the row before would be mistaken for this beat's interval."""
    if last is None or not (last.reliable and beat.reliable):
        return False
    return beat.interval_s is None or abs(beat.time_s - last.time_s - beat.interval_s) > SAME_INTERVAL_S


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def _event_row(time_s: float, kind: str, note: str) -> str:
    note = tidy_note(note)
    if kind != EventKind.CLOCK_SET:  # whose note is a number
        note = escape_text(note)
    return f"{time_s:.4f},{kind},{quoted(note)}\n"


def read_beats(folder: Path) -> Iterator[Beat]:
    gaps = {(time_s, heart) for time_s, kind, heart in read_notes(folder) if kind == layout.GAP}
    previous: dict[str, Beat] = {}
    for beat in _read(folder, layout.BEATS, _beat):
        last = previous.get(beat.heart)
        previous[beat.heart] = beat
        if last and last.reliable and beat.reliable and (beat.time_s, beat.heart) not in gaps:
            interval_s = round(beat.time_s - last.time_s, 4)
            if interval_s < ROW_GAP_S:
                beat = replace(beat, interval_s=interval_s)
        yield beat


def read_rates(folder: Path) -> Iterator[Rate]:
    kinds = (layout.NO_RATE, EventKind.IRREGULAR_RHYTHM, EventKind.REGULAR_RHYTHM)
    changes = deque(sorted((row for row in read_notes(folder) if row[1] in kinds), key=lambda row: row[0]))
    known = {reason.value: reason for reason in Reason}
    reason, irregular = Reason.NO_FETAL_SIGNAL, False
    for rate in _read(folder, layout.RATES, _rate):
        while changes and changes[0][0] <= rate.time_s:
            _, kind, note = changes.popleft()
            if kind == layout.NO_RATE:
                reason = known.get(note, Reason.NO_FETAL_SIGNAL)
            else:
                irregular = kind == EventKind.IRREGULAR_RHYTHM
        if rate.fetal_bpm is None:
            yield replace(rate, reason=reason)
        else:
            yield replace(rate, irregular=True) if irregular else rate


def read_events(folder: Path, escaped: bool) -> list[Event]:
    known = {kind.value: kind for kind in EventKind}
    events = [
        Event(time_s, known[kind], unescape_text(note) if escaped else note)
        for time_s, kind, note in read_notes(folder)
        if kind in known
    ]
    return sorted(events, key=lambda event: event.time_s)


def read_contractions(folder: Path) -> list[Contraction]:
    return [one for one in _read(folder, layout.EVENTS, _contraction) if one]


def read_uterine(folder: Path) -> Iterator[UterineActivity]:
    return _read(folder, layout.UTERINE, _uterine)


def read_lead_figures(folder: Path) -> Iterator[LeadFigures]:
    """Two leads may have one label, so a lead is known by its place among the rows of its time."""
    for _, rows in groupby(_read(folder, layout.LEADS, _lead_figures), key=lambda row: row.time_s):
        for lead, row in enumerate(rows):
            yield replace(row, lead=lead)


def read_notes(folder: Path) -> Iterator[tuple[float, str, str]]:
    """Every row of the events table as it stands: time, kind and note."""
    return _read(folder, layout.EVENTS, _note)


def _note(line: str) -> tuple[float, str, str]:
    time_s, kind, note = next(csv.reader([line]))
    return float(time_s), kind, note


def _beat(line: str) -> Beat:
    time_s, heart, confidence, reliable = line.split(",")
    return Beat(float(time_s), HEARTS[heart], float(confidence), {"0": False, "1": True}[reliable])


def _rate(line: str) -> Rate:
    time_s, fetal, maternal, quality = line.split(",")
    return Rate(float(time_s), _number(fetal), _number(maternal), float(quality))


def _contraction(line: str) -> Contraction | None:
    peak_s, kind, note = _note(line)
    if kind != EventKind.CONTRACTION:
        return None
    start_s, stop_s = re.findall(r"\d+", note)
    return Contraction(float(start_s), peak_s, float(stop_s))


def _uterine(line: str) -> UterineActivity:
    time_s, activity = line.split(",")
    return UterineActivity(float(time_s), _number(activity))


def _lead_figures(line: str) -> LeadFigures:
    time_s, _label, state, *cells = next(csv.reader([line]))
    figures = dict(zip(LEAD_FIGURES, map(_number, cells), strict=True))
    return LeadFigures(float(time_s), 0, STATES[state], **figures)


def _number(cell: str) -> float | None:
    return float(cell) if cell else None


def _read(folder: Path, name: str, parse: Callable[[str], Row]) -> Iterator[Row]:
    """Whole rows only: the start of a torn one could read as another number, 14 for 140."""
    path = folder / name
    if not path.is_file():
        if name in layout.OPTIONAL_TABLES:
            return
        raise FecgError(f"{path}: missing from the run folder. Analyse the recording again.")
    with path.open(encoding="utf-8", errors="replace") as file:
        for number, line in enumerate(file, start=1):
            # After a power cut some file systems give zeros for what was never synced.
            if not line.endswith("\n") or "\0" in line:
                return
            try:
                if number > 1:
                    yield parse(line[:-1])
                elif line[:-1] != layout.COLUMNS[name]:
                    raise ValueError(line)
            except (ValueError, KeyError, csv.Error):
                raise FecgError(f"{path}: line {number} is damaged. Analyse the recording again.") from None
