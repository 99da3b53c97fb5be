"""The heart rates and uterine activity of a saved run, at any zoom."""

from itertools import pairwise

import numpy as np

from edge.dsp.arrays import runs
from edge.results import ROW_S, Reason
from edge.runs import EventKind, SavedRun, layout, tables
from edge.web.messages import Json
from edge.web.viewer.columns import read_columns
from edge.web.viewer.series import stretch_json
from firmware_bridge.blocks import Floats

UTERINE_ROW_S = 1.0
REASONS = {reason.value: reason for reason in Reason}


def _evenly_spaced(times_s: Floats, values: Floats, step_s: float) -> Floats:
    """With NaN for the rows that a full disk lost."""
    rows = np.rint(times_s / step_s).astype(int).clip(0)
    spaced = np.full(rows.max(initial=-1) + 1, np.nan, np.float32)
    spaced[rows] = values
    return spaced


class StripPanel:
    def __init__(self, run: SavedRun) -> None:
        self._folder = run.folder
        times_s, fetal, maternal, _ = read_columns(run.folder, layout.RATES)
        self._fetal = _evenly_spaced(times_s, fetal, ROW_S)
        self._maternal = _evenly_spaced(times_s, maternal, ROW_S)
        times_s, activity = read_columns(run.folder, layout.UTERINE)
        self._uterine = _evenly_spaced(times_s, activity, UTERINE_ROW_S)

    def between(self, from_s: float, to_s: float, columns: int) -> Json:
        return {
            "fetal": stretch_json(self._fetal, 0.0, ROW_S, (from_s, to_s), columns),
            "maternal": stretch_json(self._maternal, 0.0, ROW_S, (from_s, to_s), columns),
            "uterine": stretch_json(self._uterine, 0.0, UTERINE_ROW_S, (from_s, to_s), columns),
        }

    def overview(self) -> Json:
        rates = self._fetal[~np.isnan(self._fetal)]
        notes = sorted(tables.read_notes(self._folder), key=lambda note: note[0])
        return {
            "share_with_rate": round(len(rates) / max(len(self._fetal), 1), 4),
            "median_bpm": round(float(np.median(rates)), 1) if len(rates) else None,
            "has_uterine": bool(np.isfinite(self._uterine).any()),
            "gaps": self._gaps(notes),
            "irregular": self._irregular(notes),
        }

    def _gaps(self, notes: list[tuple[float, str, str]]) -> list[tuple[float, float, Reason]]:
        """Each stretch without a fetal rate, split where its reason changes."""
        changes = [(time_s, note) for time_s, kind, note in notes if kind == layout.NO_RATE]
        rows = np.array([round(time_s / ROW_S) for time_s, _ in changes], int)
        reasons = [REASONS.get(note, Reason.NO_FETAL_SIGNAL) for _, note in [(0, ""), *changes]]
        gaps = []
        for start, stop in runs(np.isnan(self._fetal)):
            first, last = rows.searchsorted([start + 1, stop]).tolist()
            edges = [start, *rows[first:last].tolist(), stop]
            for low, high, reason in zip(edges, edges[1:], reasons[first:], strict=False):
                gaps.append((low * ROW_S, high * ROW_S, reason))
        return gaps

    def _irregular(self, notes: list[tuple[float, str, str]]) -> list[tuple[float, float]]:
        """Each stretch whose rate is the mean of an irregular rhythm."""
        kinds = (EventKind.IRREGULAR_RHYTHM, EventKind.REGULAR_RHYTHM)
        changes = [(round(time_s / ROW_S), kind) for time_s, kind, _ in notes if kind in kinds]
        marked = np.zeros(len(self._fetal), bool)
        for (start, kind), (stop, _) in pairwise([*changes, (len(marked), "")]):
            marked[start:stop] = kind == EventKind.IRREGULAR_RHYTHM
        return [(start * ROW_S, stop * ROW_S) for start, stop in runs(marked & ~np.isnan(self._fetal))]
