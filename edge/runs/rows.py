"""Turns the engine's results into the rows of a run folder's tables."""

import json
from collections.abc import Iterable, Sequence
from itertools import groupby

from edge.results import ROW_S, Beat, LeadFigures, Rate, Reason, Results
from edge.runs import layout
from edge.runs.events import RESULT_KINDS, Event, EventKind, ResultEvents, tidy_note
from edge.runs.tables import INTERFERENCE_FIGURES, LEAD_FIGURES, lead_figure
from edge.runs.text import escape_text, quoted

SAME_INTERVAL_S = 0.1  # far above rounding, and under the shortest interval that a lost beat would add


class RowMaker:
    """Turns results into rows. What the fixed columns cannot hold becomes rows of the events table."""

    def __init__(self, labels: Sequence[str]) -> None:
        tidy = map(tidy_note, labels)
        self._labels = [label if label.isdecimal() else quoted(escape_text(label)) for label in tidy]
        self._events = ResultEvents()
        self._previous: dict[str, Beat] = {}
        self._reason: Reason | None = None
        self._rule = ""
        self._first_row: int | None = None
        self._has_second = False

    def restate(self) -> None:
        """After rows were dropped: the next rates say again what their reason and rhythm are."""
        self._reason, self._rule, self._events = None, "", ResultEvents(irregular=None)

    def rows(self, results: Results, events: Iterable[Event]) -> dict[str, str]:
        """New text by file name, events first: a beat must never be on disk without its gap."""
        events = [event for event in events if event.kind not in RESULT_KINDS] + self._events.add(results)
        notes = [_event_row(event.time_s, event.kind, event.note) for event in events]
        beat_rows, rate_rows, rule_rows = [], [], []
        for beat in results.beats:
            if _follows_gap(beat, self._previous.get(beat.heart)):
                notes.append(_event_row(beat.time_s, layout.GAP, beat.heart))
            self._previous[beat.heart] = beat
            beat_rows.append(f"{beat.time_s:.4f},{beat.heart},{beat.confidence:.3f},{int(beat.reliable)}\n")
        for rate in results.rates:
            if rate.reason and rate.reason != self._reason:
                notes.append(_event_row(rate.time_s, layout.NO_RATE, rate.reason))
            self._reason = rate.reason
            if rate.fetal_bpm is None and (rate.rule or "") != self._rule:
                self._rule = rate.rule or ""
                rule_rows.append(f"{rate.time_s:.2f},{self._rule}\n")
            fetal, maternal = _cell(rate.fetal_bpm), _cell(rate.maternal_bpm)
            rate_rows.append(f"{rate.time_s:.2f},{fetal},{maternal},{rate.quality:.3f}\n")
        return {
            layout.EVENTS: "".join(notes),
            layout.BEATS: "".join(beat_rows),
            layout.RATES: "".join(rate_rows),
            layout.UTERINE: "".join(f"{row.time_s:.0f},{_cell(row.activity)}\n" for row in results.uterine),
            layout.LEADS: "".join(self._lead_row(row, LEAD_FIGURES) for row in results.lead_figures),
            layout.SECOND_HEART: "".join(map(self._second_rows, results.rates)),
            layout.SECOND_BEATS: "".join(map(_second_beat_row, results.second_beats)),
            layout.RULES: "".join(rule_rows),
            layout.INTERFERENCE: "".join(self._interference_rows(results.lead_figures)),
            layout.MORPHOLOGY: "".join(json.dumps(one.to_json()) + "\n" for one in results.morphology),
        }

    def _second_rows(self, rate: Rate) -> str:
        """Nothing until a second heart is heard, and from then on a row for every row of rates so far."""
        row = round(rate.time_s / ROW_S)
        if self._first_row is None:
            self._first_row = row
        if rate.second_bpm is None and not self._has_second:
            return ""
        earlier = () if self._has_second else range(self._first_row, row)
        self._has_second = True
        return (
            "".join(f"{n * ROW_S:.2f},\n" for n in earlier) + f"{rate.time_s:.2f},{_cell(rate.second_bpm)}\n"
        )

    def _interference_rows(self, figures: Iterable[LeadFigures]) -> Iterable[str]:
        """For every lead or for none, since a lead is known by its place among the rows of its time."""
        for _, group in groupby(figures, key=lambda row: row.time_s):
            rows = list(group)
            if any(row.interference_period_s or row.interference_uv for row in rows):
                yield from (self._lead_row(row, INTERFERENCE_FIGURES, state=False) for row in rows)

    def _lead_row(self, row: LeadFigures, names: Sequence[str], state: bool = True) -> str:
        cells = ["" if (value := lead_figure(row, name)) is None else f"{value:g}" for name in names]
        return ",".join([f"{row.time_s:.0f}", self._labels[row.lead], *[row.state] * state, *cells]) + "\n"


def _second_beat_row(beat: Beat) -> str:
    return f"{beat.time_s:.4f},{beat.confidence:.3f},{int(beat.reliable)},{_cell(beat.interval_s, 4)}\n"


def _follows_gap(beat: Beat, last: Beat | None) -> bool:
    """Whether the time since the row before would be mistaken for this beat's interval."""
    if last is None or not (last.reliable and beat.reliable):
        return False
    return beat.interval_s is None or abs(beat.time_s - last.time_s - beat.interval_s) > SAME_INTERVAL_S


def _cell(value: float | None, digits: int = 2) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def _event_row(time_s: float, kind: str, note: str) -> str:
    note = tidy_note(note)
    if kind != EventKind.CLOCK_SET:  # whose note is a number
        note = escape_text(note)
    return f"{time_s:.4f},{kind},{quoted(note)}\n"
