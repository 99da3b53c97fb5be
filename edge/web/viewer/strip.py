"""The heart rates and uterine activity of a saved run, at any zoom."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.dsp.arrays import runs
from edge.engine.quality.rules import RULES
from edge.results import ROW_S, Reason
from edge.runs import EventKind, SavedRun, layout
from edge.runs.corrected import STRUCK_OUT
from edge.web.messages import Json
from edge.web.viewer.columns import read_columns
from edge.web.viewer.series import stretch_json
from firmware_bridge.blocks import Floats

UTERINE_ROW_S = 1.0
WHY = {rule.name: rule.why for rule in RULES} | {STRUCK_OUT: "A reader struck this stretch out."}
_IRREGULAR = {EventKind.IRREGULAR_RHYTHM.value: True, EventKind.REGULAR_RHYTHM.value: False}
_ROW = np.dtype(
    [
        ("time_s", float),
        ("fetal", float),
        ("second", float),
        ("reason", "O"),
        ("rule", "O"),
        ("irregular", bool),
    ]
)


def _evenly_spaced(times_s: Floats, values: Floats, step_s: float, at_least: int = 0) -> Floats:
    """With NaN for the rows that a full disk lost."""
    rows = np.rint(times_s / step_s).astype(int).clip(0)
    spaced = np.full(max(rows.max(initial=-1) + 1, at_least), np.nan, np.float32)
    spaced[rows] = values
    return spaced


class StripPanel:
    """The tables are read by columns, which is quick. Only a corrected run is also read row by row."""

    def __init__(self, run: SavedRun) -> None:
        self._run = run
        times_s, fetal, maternal, _ = read_columns(run, layout.RATES)
        self._rates = {
            "fetal": _evenly_spaced(times_s, fetal, ROW_S),
            "maternal": _evenly_spaced(times_s, maternal, ROW_S),
        }
        self._count = len(self._rates["fetal"])
        times_s, second = read_columns(run, layout.SECOND_HEART)
        self._rates["second"] = _evenly_spaced(times_s, second, ROW_S, self._count)[: self._count]
        times_s, activity = read_columns(run, layout.UTERINE)
        self._uterine = _evenly_spaced(times_s, activity, UTERINE_ROW_S)
        self._corrected: NDArray[Any] | None = None
        if run.corrections:
            self._correct()

    def between(self, from_s: float, to_s: float, columns: int) -> Json:
        span_s = from_s, to_s
        answer = {name: stretch_json(bpm, 0.0, ROW_S, span_s, columns) for name, bpm in self._rates.items()}
        return answer | {"uterine": stretch_json(self._uterine, 0.0, UTERINE_ROW_S, span_s, columns)}

    def overview(self) -> Json:
        """A gap is split where its reason changes. An irregular stretch's rate is the mean of its rhythm."""
        reasons, _, irregular = self._states
        missing = np.isnan(self._rates["fetal"])
        gaps = []
        for start, stop in runs(missing):
            changes = start + 1 + np.flatnonzero(reasons[start + 1 : stop] != reasons[start : stop - 1])
            edges = pairwise([start, *changes.tolist(), stop])
            gaps += [(low * ROW_S, high * ROW_S, reasons[low]) for low, high in edges]
        return {
            "has_uterine": bool(np.isfinite(self._uterine).any()),
            "gaps": gaps,
            "irregular": [
                (low * ROW_S, high * ROW_S) for low, high in runs(irregular.astype(bool) & ~missing)
            ],
        }

    def rules(self, from_s: float, to_s: float) -> list[Json]:
        """The rules that withheld a rate in this stretch, the longest first."""
        rows = slice(round(from_s / ROW_S), round(to_s / ROW_S))
        counts = Counter(filter(None, self._states[1][rows][np.isnan(self._rates["fetal"][rows])]))
        return [
            {"name": name, "why": WHY.get(name, ""), "duration_s": count * ROW_S}
            for name, count in counts.most_common()
        ]

    def _correct(self) -> None:
        """What the corrections replaced is kept in sight, so that no struck-out dip vanishes."""
        rows = (
            (
                one.time_s,
                one.fetal_bpm,
                one.second_bpm,
                STRUCK_OUT if one.rule == STRUCK_OUT else one.reason,
                one.rule,
                one.irregular,
            )
            for one in self._run.rates()
        )
        self._corrected = corrected = np.fromiter(rows, _ROW)
        for heart in ("fetal", "second"):
            measured = self._rates[heart]
            now = _evenly_spaced(corrected["time_s"], corrected[heart], ROW_S, self._count)[: self._count]
            self._rates |= {heart: now, f"{heart}_measured": np.where(now == measured, np.nan, measured)}

    @cached_property
    def _states(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """For each row: why it would have no rate, by which rule, and whether its rhythm is irregular."""
        if (rows := self._corrected) is not None:
            reasons, rules, rhythms = (
                rows[["time_s", key]].tolist() for key in ("reason", "rule", "irregular")
            )
        else:
            notes, rules = list(self._run.tables.notes()), self._run.rules()
            reasons = [(time_s, note) for time_s, kind, note in notes if kind == layout.NO_RATE]
            rhythms = [(time_s, _IRREGULAR[kind]) for time_s, kind, _ in notes if kind in _IRREGULAR]
        return self._held(reasons, Reason.NO_FETAL_SIGNAL), self._held(rules, ""), self._held(rhythms, False)

    def _held(self, changes: Iterable[tuple[float, Any]], first: object) -> NDArray[Any]:
        """Each value for every row from its time on, until the next."""
        times_s, values = zip((-np.inf, first), *sorted(changes, key=itemgetter(0)), strict=True)
        starts = np.rint(np.divide(times_s, ROW_S))
        return np.array([value or first for value in values], object)[
            starts.searchsorted(np.arange(self._count), "right") - 1
        ]
