"""Reads a run folder: finished, still being written, or cut off by a power failure."""

import heapq
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

from boards.errors import FecgError
from edge.measures import Measurer
from edge.morphology import Morphology
from edge.results import (
    RATE_HZ,
    AverageBeat,
    Beat,
    Contraction,
    LeadFigures,
    Notice,
    Rate,
    Results,
    Trace,
    UterineActivity,
)
from edge.runs import corrected, corrections, layout, wording
from edge.runs.corrections import Correction
from edge.runs.events import NOTICE_KINDS, Event, EventKind
from edge.runs.participant import Participant
from edge.runs.summary import Tally, average_beat_from, second_rate, with_morphology
from edge.runs.tables import Tables
from edge.runs.waveform import read_trace

MAX_SUMMARY_BYTES = 16 * 2**20  # a week's episodes take well under one megabyte
# How far a row may lie past the end. An unfinished run grows, and on a full disk its summary stands still.
LATE_S, LATE_IF_UNFINISHED_S = 600, 86_400
TALLY_ROWS = 1000  # read at a time


@dataclass(frozen=True)
class SavedRun:
    """A run folder. Opening is cheap; beats and rates are read as they are asked for, in flat memory.

    Beats, rates, averages and figures are as a reader has corrected them; `as_measured` gives them without.
    """

    folder: Path
    source: str
    model: str
    unit: str
    """Of the waveforms: "uV", or "counts" when the source was not calibrated."""
    started: datetime | None
    """None for a recording that carries no date."""
    duration_s: float
    complete: bool
    """False while the run goes on, and for ever if it was cut off."""
    _stored: dict[str, Any] = field(repr=False, compare=False)
    corrections_path: Path | None = field(default=None, compare=False)
    """Where this run's corrections are, or would be, kept. None if it is read without them."""

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @property
    def model_sha256(self) -> str | None:
        """Of the model's file. None for a classical method, and in a run that did not record it."""
        return self._stored.get("model_sha256")

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the leads that were analysed."""
        return tuple(self._stored.get("leads", ()))

    @property
    def participant(self) -> Participant:
        """Its code is empty and its week None where none was given."""
        return Participant(self._stored.get("participant") or "", self._stored.get("pregnancy_week"))

    @property
    def twins_expected(self) -> bool:
        return self._stored.get("twins_expected", False)

    @property
    def origin(self) -> str | None:
        """One of "live", "demo", "replay" and "recording"; None if the folder does not say."""
        return self._stored.get("origin") or ("demo" if self.source == "simulation" else None)

    @property
    def recording(self) -> dict[str, Any] | None:
        """Of an analysed recording: its `path`, and the options with which it was opened."""
        return self._stored.get("recording")

    @property
    def has_raw(self) -> bool:
        """Whether `open_recording(folder)` can give the raw signal. An analysed recording has none."""
        return (self.folder / layout.RAW_HEADER).is_file()

    @property
    def latest_s(self) -> float:
        """A table with a later row is damaged."""
        return self.duration_s + (LATE_S if self.complete else LATE_IF_UNFINISHED_S)

    @property
    def tables(self) -> Tables:
        """The rows as they were measured."""
        return Tables(self.folder, self.latest_s)

    def beats(self) -> Iterator[Beat]:
        """The fetus's and the mother's beats, each heart's in time order, with their intervals."""
        if not (heart := self._corrected.get("fetal")):
            return self.tables.beats()
        hers = (beat for beat in self.tables.beats() if beat.heart == "maternal")
        return heapq.merge(heart.beats, hers, key=attrgetter("time_s"))

    def second_beats(self) -> Iterator[Beat]:
        """Those of a second fetal heart, whose rate is `Rate.second_bpm`."""
        heart = self._corrected.get("second")
        return iter(heart.beats) if heart else self.tables.second_beats()

    def rates(self) -> Iterator[Rate]:
        first, second = map(self._corrected.get, ("fetal", "second"))
        for rate in self.tables.rates():
            if second:
                rate = replace(rate, second_bpm=second.rate(second_rate(rate)).fetal_bpm)
            yield first.rate(rate) if first else rate

    def rules(self) -> list[tuple[float, str]]:
        """From each time on, the rule by which the engine withheld the rates that are empty, or ""."""
        return list(self.tables.rules())

    def events(self) -> list[Event]:
        """In time order."""
        return self.tables.events(escaped=bool(self._stored.get(layout.NOTES_ESCAPED)))

    def uterine(self) -> Iterator[UterineActivity]:
        """A row for each second; none if the folder has no uterine.csv."""
        return self.tables.uterine()

    def contractions(self) -> list[Contraction]:
        """The likely ones, in time order."""
        return self.tables.contractions()

    def lead_figures(self) -> Iterator[LeadFigures]:
        """A row for each lead every 10 s; none if the folder has no leads.csv."""
        return self.tables.lead_figures()

    def morphology(self) -> list[Morphology]:
        """The long averages of the fetal beat, in time order."""
        return corrected.corrected_averages(self.tables.morphology(), self.corrections_of("fetal"))

    def trace(self, start_s: float = 0.0, stop_s: float | None = None) -> Trace:
        """The waveforms and `heard` at `RATE_HZ`, cut to what was saved; NaN in gaps.

        Args:
            start_s: Where to begin, in seconds from the run's first sample.
            stop_s: Where to stop, in seconds; by default the end of the run.

        Example:
            >>> trace = open_run("out/a01").trace(start_s=10, stop_s=20)
            >>> trace.fetal[trace.heard].max()
        """
        stop = None if stop_s is None else round(stop_s * RATE_HZ)
        return read_trace(self.folder, round(start_s * RATE_HZ), stop)

    def average_beat(self) -> AverageBeat | None:
        """The last one of the run; None if no fetus was heard."""
        return average_beat_from(self._stored.get("average_beat"))

    def measurer(self, second: bool = False) -> Measurer:
        """With all of the first fetal heart in it, or of the second. No measure spans a change of heart."""
        measurer = Measurer()
        for event in self.events():
            if event.kind == EventKind.HEART_CHANGED:
                measurer.heart_changed(event.time_s)
        if second:
            measurer.add(self.second_beats(), map(second_rate, self.rates()))
        else:
            measurer.add(self.beats(), self.rates())
        return measurer

    def tally(self) -> Tally:
        """Of all that the tables hold."""
        tally = Tally(self.labels)
        notices = [Notice(e.time_s, cast(Any, e.kind)) for e in self.events() if e.kind in NOTICE_KINDS]
        tally.add(Results(notices=tuple(notices)))
        for name in ("beats", "second_beats", "rates", "uterine", "contractions", "lead_figures"):
            rows = iter(getattr(self, name)())
            while some := tuple(islice(rows, TALLY_ROWS)):
                tally.add(Results(**cast(Any, {name: some})))
        return tally

    @property
    def has_figures(self) -> bool:
        """Whether `summary` is at hand, and need not be worked out from the tables."""
        return self.complete and "outcome" in self._stored and not self.corrections

    def summary(self) -> dict[str, Any]:
        """The content of summary.json, corrected, and with what it lacks worked out from the tables."""
        return dict(self._summary)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        summary = self._stored | {"twins_expected": self.twins_expected, "corrections": None}
        if self.has_figures:
            return summary
        figures = json.loads(json.dumps(self.tally().figures(self.duration_s)))
        if self.corrections:
            summary["corrections"] = corrected.account(
                self.corrections, self.as_measured().summary()["outcome"]
            )
        elif self.complete:  # what an earlier release stored stands, and gains the newer keys
            for key in figures.keys() & self._stored.keys():
                grows = key in ("fetal", "maternal", "measures")
                figures[key] = figures[key] | summary[key] if grows else summary[key]
        summary |= figures | {"duration_s": self.duration_s}
        if "morphology" not in self._stored:  # from before the long averages, with a QRS width of its own
            return summary | {"morphology": None}
        return with_morphology(summary, self.morphology())

    def headline(self) -> str:
        """The outcome in one line."""
        return wording.headline(self._summary)

    def findings(self, clock: wording.Clock | None = None) -> list[str]:
        """What the usual figures would hide, in sentences, the gravest first. `clock` names a time."""
        return wording.findings(self._summary, clock)

    def as_measured(self) -> "SavedRun":
        """The same run without its corrections."""
        return replace(self, corrections_path=None)

    @cached_property
    def corrections(self) -> tuple[Correction, ...]:
        """Those in force, in the order of their making, as they were when first asked for."""
        return corrections.in_force(self._log())

    def corrections_of(self, heart: str) -> list[Correction]:
        return [one for one in self.corrections if one.heart == heart]

    def correct(self, request: Mapping[str, Any], who: str) -> Correction:
        """Saves one more correction. Open the run again to see it. Raises `FecgError` if it does not fit.

        Args:
            request: Its `kind`, and that kind's fields, as docs/run-folder.md lists them.
            who: The reader's name.

        Example:
            >>> open_run("out/a01").correct({"kind": "artefact", "start_s": 10, "stop_s": 20}, "Ana")
        """
        if self.corrections_path is None:
            raise FecgError(f"{self.folder}: this run was opened without its corrections.")
        if not isinstance(request, Mapping):
            raise FecgError("A correction must be an object with a kind.")
        now = replace(self)  # with what other readers have done since this was opened
        one = Correction.made({**request, "beats_s": []}, who, self.duration_s)
        if one.heart == "second" and not any(self.tables.second_beats()):
            raise FecgError("This run has no second heart.")
        if one.kind == "undo":
            if one.target not in {other.id for other in self._log()}:
                raise FecgError("There is no such correction to undo.")
        elif one.marks:
            corrected.check_caliper(one, now.morphology())
        elif one.kind not in corrections.STRIKES:
            beats = now.second_beats() if one.heart == "second" else now.beats()
            one = corrected.fitted(one, beats, request.get("accept_unsure") is True)
        corrections.append(self.corrections_path, [one])
        return one

    def _log(self) -> list[Correction]:
        """A zip may also bring corrections with it."""
        path = self.corrections_path
        return corrections.read_logs([self.folder / layout.CORRECTIONS, path]) if path else []

    @cached_property
    def _corrected(self) -> dict[str, corrected.CorrectedHeart]:
        measured = {"fetal": self.tables.beats, "second": self.tables.second_beats}
        hearts = {one.heart for one in self.corrections}
        return {
            heart: corrected.CorrectedHeart(measured[heart](), self.corrections_of(heart)) for heart in hearts
        }
