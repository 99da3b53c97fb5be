"""The rows of beats.csv, rates.csv and events.csv, both ways."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeVar

from boards.errors import FecgError
from edge.results import Beat, Rate, Reason
from edge.runs import layout
from edge.runs.events import Event, EventKind, tidy_note

MAX_INTERVAL_S = 10.0  # no heart's: two rows this far apart have lost rows between them
SAME_INTERVAL_S = 0.1  # far above rounding, and under the shortest interval that a lost beat would add
HEARTS: dict[str, Literal["fetal", "maternal"]] = {"fetal": "fetal", "maternal": "maternal"}

Row = TypeVar("Row")


class RowMaker:
    """Turns results into rows. What the fixed columns cannot hold becomes rows of the events table."""

    def __init__(self) -> None:
        self._previous: dict[str, Beat] = {}
        self._reason: Reason | None = None

    def rows(self, beats: Iterable[Beat], rates: Iterable[Rate], events: Iterable[Event]) -> dict[str, str]:
        """New text by file name, events first: a beat must never be on disk without its gap."""
        notes = [_event_row(event.time_s, event.kind, event.note) for event in events]
        beat_rows, rate_rows = [], []
        for beat in beats:
            if _follows_gap(beat, self._previous.get(beat.heart)):
                notes.append(_event_row(beat.time_s, layout.GAP, beat.heart))
            self._previous[beat.heart] = beat
            beat_rows.append(f"{beat.time_s:.4f},{beat.heart},{beat.confidence:.3f},{int(beat.reliable)}\n")
        for rate in rates:
            if rate.reason and rate.reason != self._reason:
                notes.append(_event_row(rate.time_s, layout.NO_RATE, rate.reason))
            self._reason = rate.reason
            fetal, maternal = _bpm_text(rate.fetal_bpm), _bpm_text(rate.maternal_bpm)
            rate_rows.append(f"{rate.time_s:.2f},{fetal},{maternal},{rate.quality:.3f}\n")
        return {
            layout.EVENTS: "".join(notes),
            layout.BEATS: "".join(beat_rows),
            layout.RATES: "".join(rate_rows),
        }


def _follows_gap(beat: Beat, last: Beat | None) -> bool:
    """Whether the time since the row before would be mistaken for this beat's interval."""
    if last is None or not (last.reliable and beat.reliable):
        return False
    return beat.interval_s is None or abs(beat.time_s - last.time_s - beat.interval_s) > SAME_INTERVAL_S


def _bpm_text(bpm: float | None) -> str:
    return "" if bpm is None else f"{bpm:.2f}"


def _event_row(time_s: float, kind: str, note: str) -> str:
    note = tidy_note(note)
    if "," in note or '"' in note:
        note = '"' + note.replace('"', '""') + '"'
    return f"{time_s:.4f},{kind},{note}\n"


def read_beats(folder: Path) -> Iterator[Beat]:
    gaps = {(time_s, heart) for time_s, kind, heart in _notes(folder) if kind == layout.GAP}
    previous: dict[str, Beat] = {}
    for beat in _read(folder, layout.BEATS, _beat):
        last = previous.get(beat.heart)
        previous[beat.heart] = beat
        if last and last.reliable and beat.reliable and (beat.time_s, beat.heart) not in gaps:
            interval_s = round(beat.time_s - last.time_s, 4)
            if interval_s < MAX_INTERVAL_S:
                beat = replace(beat, interval_s=interval_s)
        yield beat


def read_rates(folder: Path) -> Iterator[Rate]:
    changes = deque((time_s, note) for time_s, kind, note in _notes(folder) if kind == layout.NO_RATE)
    known = {reason.value: reason for reason in Reason}
    reason = Reason.NO_FETAL_SIGNAL
    for rate in _read(folder, layout.RATES, _rate):
        while changes and changes[0][0] <= rate.time_s:
            reason = known.get(changes.popleft()[1], Reason.NO_FETAL_SIGNAL)
        yield replace(rate, reason=reason) if rate.fetal_bpm is None else rate


def read_events(folder: Path) -> list[Event]:
    known = {kind.value: kind for kind in EventKind}
    events = [Event(time_s, known[kind], note) for time_s, kind, note in _notes(folder) if kind in known]
    return sorted(events, key=lambda event: event.time_s)


def _notes(folder: Path) -> Iterator[tuple[float, str, str]]:
    return _read(folder, layout.EVENTS, _note)


def _note(line: str) -> tuple[float, str, str]:
    time_s, kind, note = next(csv.reader([line]))
    return float(time_s), kind, note


def _beat(line: str) -> Beat:
    time_s, heart, confidence, reliable = line.split(",")
    return Beat(float(time_s), HEARTS[heart], float(confidence), {"0": False, "1": True}[reliable])


def _rate(line: str) -> Rate:
    time_s, fetal, maternal, quality = line.split(",")
    return Rate(
        float(time_s), float(fetal) if fetal else None, float(maternal) if maternal else None, float(quality)
    )


def _read(folder: Path, name: str, parse: Callable[[str], Row]) -> Iterator[Row]:
    """Whole rows only: the start of a torn one could read as another number, 14 for 140."""
    path = folder / name
    if not path.is_file():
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
