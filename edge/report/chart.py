"""What the report is drawn from: a whole run's rates, measures and events, and its clock."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from edge.measures import Episode, Measurer, Measures
from edge.results import ROW_S, Contraction, Reason
from edge.runs import Event, EventKind, SavedRun
from firmware_bridge.blocks import Flags, Floats

_REASONS = list(Reason)


@dataclass(frozen=True)
class TimeLabels:
    """Names a moment by the time of day if that is known, or else by the time since the start."""

    started: datetime | None

    def label(self, time_s: float, seconds: bool = False) -> str:
        if self.started:
            return f"{self.started + timedelta(seconds=round(time_s)):{'%H:%M:%S' if seconds else '%H:%M'}}"
        minutes, rest = divmod(round(time_s), 60)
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
class Chart:
    """Except for `uterine`, the arrays hold a value for every row of rates. NaN is no value."""

    fetal_bpm: Floats
    maternal_bpm: Floats
    baseline_bpm: Floats
    irregular: Flags
    reasons: np.ndarray
    """Why there is no fetal rate, as a place in `Reason`; -1 for none."""
    uterine: Floats
    """A value for every second."""
    contractions: list[Contraction]
    measures: Measures
    events: list[Event]
    clock: TimeLabels

    @property
    def end_s(self) -> float:
        return max([0, (len(self.fetal_bpm) - 1) * ROW_S, *(event.time_s for event in self.movements)])

    @property
    def shown_s(self) -> float:
        return np.count_nonzero(np.isfinite(self.fetal_bpm)) * ROW_S

    @property
    def has_uterine(self) -> bool:
        return bool(np.isfinite(self.uterine).any())

    @property
    def episodes(self) -> tuple[Episode, ...]:
        return (*(self.measures.accelerations or ()), *(self.measures.decelerations or ()))

    @property
    def movements(self) -> list[Event]:
        return [event for event in self.events if event.kind == EventKind.MOVEMENT]

    def lost(self, reason: Reason) -> Flags:
        return np.equal(self.reasons, _REASONS.index(reason))

    def lost_s(self) -> list[tuple[Reason, float]]:
        """The time without a fetal rate by its reason, longest first."""
        rows = +Counter({reason: int(np.count_nonzero(self.lost(reason))) for reason in Reason})
        return [(reason, count * ROW_S) for reason, count in rows.most_common()]


def rows_between(start_s: float, stop_s: float) -> slice:
    return slice(round(start_s / ROW_S), round(stop_s / ROW_S))


def read_chart(run: SavedRun) -> Chart:
    measurer = Measurer()
    measurer.add(beats=run.beats())
    table, uterine = array("f"), array("f")
    for rate in run.rates():
        measurer.add(rates=(rate,))
        reason = _REASONS.index(rate.reason) if rate.reason else -1
        values = rate.fetal_bpm or math.nan, rate.maternal_bpm or math.nan, rate.irregular, reason
        _put(table, round(rate.time_s / ROW_S), *values)
    for row in run.uterine():
        _put(uterine, round(row.time_s), math.nan if row.activity is None else row.activity)
    fetal, maternal, irregular, reasons = np.array(table).reshape(-1, 4).T
    return Chart(
        fetal_bpm=fetal,
        maternal_bpm=maternal,
        baseline_bpm=measurer.baseline(),
        irregular=irregular == 1,
        reasons=np.nan_to_num(reasons, nan=-1).astype(np.int8),
        uterine=np.array(uterine),
        contractions=run.contractions(),
        measures=measurer.measures(),
        events=run.events(),
        # A replay started when it was played, which is not when it was recorded.
        clock=TimeLabels(None if run.origin in ("demo", "replay") else run.started),
    )


def _put(table: "array[float]", row: int, *values: float) -> None:
    """Rows that a full disk lost stay a gap."""
    table.extend([math.nan] * ((row + 1) * len(values) - len(table)))
    table[row * len(values) : (row + 1) * len(values)] = array("f", values)
