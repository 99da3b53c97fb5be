"""The present and the recent past of the run being monitored, as the API's messages."""

import time
from collections import deque
from typing import Any

from edge.results import ROW_S, Contact, LeadFigures, Results
from edge.runs.events import RESULT_KINDS, ResultEvents
from edge.sinks.sink import Run, Status, Update
from edge.web import messages
from edge.web.messages import Json

# How much a page that opens late is given: an hour of strip, and enough beats and ECG to fill its lanes.
KEPT = {
    "rates": round(3600 / ROW_S),
    "irregular_s": round(3600 / ROW_S),
    "uterine": 3600,
    "beats": 120,
    "traces": 14,
    "events": 500,
}


class Live:
    def __init__(self) -> None:
        self.begin(None)

    def begin(self, run: Run | None) -> None:
        """Nothing of one wearer's run is shown in the next."""
        self.run = run
        self._events = ResultEvents()
        self._last = Status()
        self._contact: tuple[Contact, ...] = ()
        self._figures: dict[int, LeadFigures] = {}
        self._average_beat: Json | None = None
        self._past: dict[str, deque[Any]] = {name: deque(maxlen=count) for name, count in KEPT.items()}
        self.status = self._without_rates("idle", "Waiting for the run to start.")

    def add(self, update: Update, sent_s: float) -> Json:
        results = update.results
        self._note_present(update.status, results)
        events = [event for event in update.events if event.kind not in RESULT_KINDS]
        news: dict[str, list[Any]] = {
            "rates": [messages.rate_row(rate) for rate in results.rates],
            "irregular_s": [rate.time_s for rate in results.rates if rate.irregular],
            "uterine": [messages.uterine_row(row) for row in results.uterine],
            "beats": [messages.beat_json(beat) for beat in results.beats],
            "traces": [messages.trace_json(trace) for trace in results.traces],
            "events": [messages.event_json(event) for event in events + self._events.add(results)],
        }
        for name, items in news.items():
            self._past[name].extend(items)
        return self.present() | news | {"sent_s": sent_s}

    def withdraw(self, state: str, advice: str) -> None:
        self._contact, self._figures, self._average_beat = (), {}, None
        self.status = self._without_rates(state, advice)

    def present(self) -> Json:
        """An update with nothing new in it."""
        return {
            "snapshot": False,
            "sent_s": time.monotonic(),
            "run": self.run and messages.run_json(self.run),
            "status": self.status,
            "average_beat": self._average_beat,
        } | {name: [] for name in KEPT}

    def snapshot(self) -> Json:
        return self.present() | {"snapshot": True} | {name: list(past) for name, past in self._past.items()}

    def _note_present(self, status: Status, results: Results) -> None:
        self._figures |= {row.lead: row for row in results.lead_figures}
        if status.stale or status.ended:
            self._contact, self._figures, self._average_beat = (), {}, None
        elif results.rates:
            self._contact = results.contact
            beat = results.average_beat
            self._average_beat = messages.average_beat_json(beat) if beat else None
        self._last = status
        figures = [self._figures[lead] for lead in sorted(self._figures)]
        can_start = bool(status.waiting and self.run and self.run.start_next)
        self.status = messages.status_json(status, self._contact, figures) | {"can_start": can_start}

    def _without_rates(self, state: str, advice: str) -> Json:
        status = messages.status_json(self._last.withdrawn(), (), ())
        return status | {"state": state, "advice": advice, "waiting": False, "can_start": False}
