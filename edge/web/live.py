"""The present and the recent past of the run being monitored, as the API's messages.

Results are kept as they come, and made into messages only when a page asks.
"""

import math
import time
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from edge.results import ROW_S, AverageBeat, Beat, Contact, LeadFigures, Rate, Results, Trace, UterineActivity
from edge.runs.events import RESULT_KINDS, Event, ResultEvents
from edge.sinks.sink import Run, Status, Update
from edge.web import messages
from edge.web.messages import Json
from edge.web.progress import Progress
from edge.web.study_file import StudyFile

UPDATE_OVERDUE_S = 1.5  # the daemon gives an update about every second; after this its last rate is withdrawn
# How much a page that opens late is given: an hour of strip, and enough beats and ECG to fill its lanes.
KEPT = {"rates": round(3600 / ROW_S), "uterine": 3600, "beats": 120, "traces": 14, "events": 500}


class LiveRun:
    """With a re-entrant `lock` it is safe from any thread. `clock` gives monotonic seconds."""

    def __init__(
        self,
        lock: AbstractContextManager[Any] | None = None,
        clock: Callable[[], float] = time.monotonic,
        study: StudyFile | None = None,
    ) -> None:
        self.lock: AbstractContextManager[Any] = lock or nullcontext()
        self._clock, self._study = clock, study
        self._withdrawn: tuple[str, str] | None = None
        """The state and advice that stand in for the latest status."""
        self._contact: tuple[Contact, ...] = ()
        self._figures: dict[int, LeadFigures] = {}
        self._average_beat: AverageBeat | None = None
        self.begin(None)

    def begin(self, run: Run | None) -> None:
        """Nothing of one wearer's run is shown in the next."""
        with self.lock:
            self.run = run
            self._result_events, self._progress = ResultEvents(), Progress(self._study)
            self._latest, self._added_at = Update(Status()), self._clock()
            self._rates, self._uterine = _Rows(6, KEPT["rates"]), _Rows(2, KEPT["uterine"])
            self._beats: deque[Beat] = deque(maxlen=KEPT["beats"])
            self._traces: deque[Trace] = deque(maxlen=KEPT["traces"])
            self._events: deque[Event] = deque(maxlen=KEPT["events"])
            self._withdraw(("idle", "Waiting for the run to start."))

    def add(self, update: Update, sent_s: float) -> None:
        """`sent_s` is when the daemon gave it, by which both this server and the page age its rate."""
        status, results = update.status, update.results
        with self.lock:
            events = [event for event in update.events if event.kind not in RESULT_KINDS]
            events += self._result_events.add(results)
            self._latest, self._added_at = Update(status, results, tuple(events)), sent_s
            for rate in results.rates:
                self._rates.add(
                    rate.time_s,
                    rate.fetal_bpm,
                    rate.maternal_bpm,
                    rate.quality,
                    rate.irregular,
                    rate.second_bpm,
                )
            for row in results.uterine:
                self._uterine.add(row.time_s, row.activity)
            self._progress.add(update)
            self._beats.extend(results.beats)
            self._traces.extend(results.traces)
            self._events.extend(events)
            self._figures |= {row.lead: row for row in results.lead_figures}
            self._withdrawn = None
            if status.stale or status.ended:
                self._withdraw(None)
            elif results.rates:
                self._contact, self._average_beat = results.contact, results.average_beat

    def end(self) -> None:
        with self.lock:
            self._withdraw(("ended", "Monitoring has stopped."))

    @property
    def patience_s(self) -> float:
        """Until the latest status is withdrawn, unless an update comes; after that, between repeats."""
        left_s = self._added_at + UPDATE_OVERDUE_S - self._clock()
        return left_s if left_s > 0 else UPDATE_OVERDUE_S

    @property
    def status(self) -> Json:
        with self.lock:
            status = self._latest.status
            if not (self._withdrawn or status.ended) and self._clock() - self._added_at >= UPDATE_OVERDUE_S:
                self._withdraw(("no_link", "The monitor is not responding."))
            if self._withdrawn:
                state, advice = self._withdrawn
                blank = messages.status_json(status.withdrawn(), (), ())
                return blank | {"state": state, "advice": advice, "waiting": False, "can_start": False}
            figures = [self._still_true(self._figures[lead], status) for lead in sorted(self._figures)]
            can_start = bool(status.waiting and self.run and self.run.start_next)
            return messages.status_json(status, self._contact, figures) | {"can_start": can_start}

    def present(self) -> Json:
        """An update with nothing new in it."""
        return self._message(Results(), ())

    def news(self) -> Json:
        """The latest update."""
        with self.lock:
            return self._message(self._latest.results, self._latest.events) | {"sent_s": self._added_at}

    def snapshot(self) -> Json:
        with self.lock:
            past = Results(
                beats=tuple(self._beats),
                rates=tuple(
                    Rate(t, f, m, q, irregular=bool(odd), second_bpm=s) for t, f, m, q, odd, s in self._rates
                ),
                traces=tuple(self._traces),
                uterine=tuple(UterineActivity(*row) for row in self._uterine),
            )
            return self._message(past, self._events) | {"snapshot": True}

    def _message(self, results: Results, events: Iterable[Event]) -> Json:
        with self.lock:
            status = self.status  # first, as it may withdraw the averaged beat
            second_rates = map(messages.second_rate_row, results.rates)
            return {
                "snapshot": False,
                "sent_s": self._clock(),
                "run": self.run and messages.run_json(self.run),
                "status": status,
                "guide": self._progress.json(),
                "average_beat": self._average_beat and messages.average_beat_json(self._average_beat),
                "rates": [messages.rate_row(rate) for rate in results.rates],
                "second_rates": [row for row in second_rates if row[1] is not None],
                "irregular_s": [rate.time_s for rate in results.rates if rate.irregular],
                "uterine": [messages.uterine_row(row) for row in results.uterine],
                "beats": [messages.beat_json(beat) for beat in results.beats],
                "traces": [messages.trace_json(trace) for trace in results.traces],
                "events": [messages.event_json(event) for event in events],
            }

    def _still_true(self, figures: LeadFigures, status: Status) -> LeadFigures:
        """A lead's figures are up to 10 s old. They must not outlast its contact, nor hear a lost fetus."""
        if figures.lead < len(self._contact) and self._contact[figures.lead].state == "off":
            return LeadFigures(figures.time_s, figures.lead, "off")
        heard = status.fetal_bpm is not None or status.second_bpm is not None
        return figures if heard else replace(figures, fetal_uv=None)

    def _withdraw(self, state_and_advice: tuple[str, str] | None) -> None:
        self._withdrawn = state_and_advice
        self._contact, self._figures, self._average_beat = (), {}, None


class _Rows:
    """The latest rows of numbers, in a fifth of the memory that objects would take. None reads as NaN."""

    def __init__(self, width: int, count: int) -> None:
        self._width, self._size = width, width * count
        self._cells = array("d")

    def add(self, *row: float | None) -> None:
        self._cells.extend([math.nan if cell is None else cell for cell in row])
        if len(self._cells) > 1.1 * self._size:
            del self._cells[: -self._size]

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        cells = self._cells[-self._size :]
        return zip(*(cells[column :: self._width] for column in range(self._width)), strict=True)
