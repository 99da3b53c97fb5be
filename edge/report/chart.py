"""What the report is drawn from: a whole run's rates, measures and events, and its clock."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from edge.measures import Episode, Measurer, Measures
from edge.report.paper import FETAL, SECOND
from edge.report.phrases import NOT_LIVE, Row
from edge.results import ROW_S, Contraction, Reason
from edge.runs import Event, EventKind, SavedRun
from edge.runs.corrected import STRUCK_OUT, spans
from edge.runs.corrections import STRIKES
from firmware_bridge.blocks import Flags, Floats

_REASONS = list(Reason)


@dataclass(frozen=True)
class TimeLabels:
    """Names a moment by the time of day if that is known, or else by the time since the start."""

    started: datetime | None

    def label(self, time_s: float, seconds: bool = False) -> str:
        if self.started:
            return f"{self.started + timedelta(seconds=int(time_s)):{'%H:%M:%S' if seconds else '%H:%M'}}"
        minutes, rest = divmod(int(time_s), 60)
        if seconds:
            return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
        return f"{minutes // 60} h {minutes % 60:02}" if minutes >= 60 else f"{minutes} min"

    def ticks_s(self, start_s: float, stop_s: float, step_s: float) -> list[float]:
        """The moments from `start_s` to `stop_s` at which this clock shows a multiple of `step_s`."""
        at = self.started
        ahead_s = 3600 * at.hour + 60 * at.minute + at.second if at else 0
        steps = range(math.ceil((start_s + ahead_s) / step_s), math.floor((stop_s + ahead_s) / step_s) + 1)
        return [step * step_s - ahead_s for step in steps]


@dataclass(frozen=True)
class HeartTrace:
    """One fetal heart. The arrays hold a value for every row of rates, and NaN is no value."""

    name: str
    """Empty unless there are two."""
    colour: str
    bpm: Floats
    baseline_bpm: Floats
    measures: Measures

    @property
    def episodes(self) -> tuple[Episode, ...]:
        return (*(self.measures.accelerations or ()), *(self.measures.decelerations or ()))


@dataclass(frozen=True)
class Chart:
    """Except for `uterine`, the arrays hold a value for every row of rates. NaN is no value."""

    hearts: list[HeartTrace]
    maternal_bpm: Floats
    irregular: Flags
    reasons: np.ndarray
    """Why the first trace has no rate, as a place in `Reason`; -1 for none, and where it is `struck`."""
    struck: Flags
    """Where a reader struck out a heart's rate."""
    uterine: Floats
    """A value for every second."""
    contractions: list[Contraction]
    events: list[Event]
    clock: TimeLabels

    @property
    def end_s(self) -> float:
        return max([0, (len(self.maternal_bpm) - 1) * ROW_S, *(event.time_s for event in self.movements)])

    @cached_property
    def unknown(self) -> Flags:
        """Where no fetal heart has a rate."""
        return np.logical_and.reduce([np.isnan(heart.bpm) for heart in self.hearts])

    @property
    def has_rate(self) -> bool:
        return not self.unknown.all()

    @property
    def has_uterine(self) -> bool:
        return bool(np.isfinite(self.uterine).any())

    @property
    def movements(self) -> list[Event]:
        return [event for event in self.events if event.kind == EventKind.MOVEMENT]

    def rates_bpm(self, rows: slice) -> Floats:
        """Those of every heart, the mother's too, in no order."""
        return np.concatenate([self.maternal_bpm[rows], *(heart.bpm[rows] for heart in self.hearts)])

    def lost(self, reason: Reason) -> Flags:
        return np.equal(self.reasons, _REASONS.index(reason))

    def lost_s(self) -> list[tuple[Reason, float]]:
        """The time without a fetal rate by its reason, longest first."""
        rows = +Counter({reason: int(np.count_nonzero(self.lost(reason))) for reason in Reason})
        return [(reason, count * ROW_S) for reason, count in rows.most_common()]


def rows_between(start_s: float, stop_s: float) -> slice:
    return slice(round(start_s / ROW_S), round(stop_s / ROW_S))


def read_chart(run: SavedRun) -> Chart:
    table, uterine = array("f"), array("f")
    for rate in run.rates():
        reason = _REASONS.index(rate.reason) if rate.reason and rate.rule != STRUCK_OUT else -1
        rates_bpm = (bpm or math.nan for bpm in (rate.fetal_bpm, rate.second_bpm, rate.maternal_bpm))
        _put(table, round(rate.time_s / ROW_S), *rates_bpm, rate.irregular, reason)
    for row in run.uterine():
        _put(uterine, round(row.time_s), math.nan if row.activity is None else row.activity)
    first, second, maternal, irregular, reasons = np.array(table).reshape(-1, 5).T
    hearts = [_trace("", FETAL, first, run.measurer())]
    if run.summary()["second_heart"]:
        hearts = [replace(hearts[0], name=Row.FIRST), _trace(Row.SECOND, SECOND, second, run.measurer(True))]
    struck = np.zeros(len(first), bool)
    for span_s in spans(run.corrections, STRIKES):
        struck[rows_between(*span_s)] = True
    return Chart(
        hearts=hearts,
        maternal_bpm=maternal,
        irregular=irregular == 1,
        reasons=np.nan_to_num(reasons, nan=-1).astype(np.int8),
        struck=struck,
        uterine=np.array(uterine),
        contractions=run.contractions(),
        events=run.events(),
        # A replay started when it was played, which is not when it was recorded.
        clock=TimeLabels(None if run.origin in NOT_LIVE else run.started),
    )


def _trace(name: str, colour: str, bpm: Floats, measurer: Measurer) -> HeartTrace:
    return HeartTrace(name, colour, bpm, measurer.baseline(), measurer.measures())


def _put(table: "array[float]", row: int, *values: float) -> None:
    """Rows that a full disk lost stay a gap."""
    table.extend([math.nan] * ((row + 1) * len(values) - len(table)))
    table[row * len(values) : (row + 1) * len(values)] = array("f", values)
