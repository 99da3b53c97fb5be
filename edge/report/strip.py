"""The heart-rate strip, on a cardiotocograph's grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from edge.measures import Episode
from edge.report.paper import BODY_CM, GREY, INK, LEFT_CM, Sheet
from edge.results import ROW_S
from edge.runs import Event, EventKind
from firmware_bridge.blocks import Floats

LOW_BPM, HIGH_BPM = 50, 210
BPM_PER_CM = 20
HEIGHT_CM = (HIGH_BPM - LOW_BPM) / BPM_PER_CM
_MATERNAL, _BASELINE, _GRID = "#2b7bba", "#777777", "#dba39b"
_KEY = (
    ("━ fetal", INK, 1.6),
    ("─ maternal", _MATERNAL, 2.2),
    ("╌ baseline", _BASELINE, 2.1),
    ("▒ no fetal rate", GREY, 2.6),
    ("▼ movement marked", INK, 3.6),
    ("× off the scale", INK, 2.6),
    ("↑ acceleration  ↓ deceleration", INK, 0),
)


@dataclass(frozen=True)
class Chart:
    """A whole run. The arrays hold a value or NaN for every row of rates."""

    fetal_bpm: Floats
    maternal_bpm: Floats
    baseline_bpm: Floats
    episodes: Sequence[Episode]
    events: Sequence[Event]


def strip_s(cm_per_min: int) -> float:
    return 60 * BODY_CM / cm_per_min


def draw_key(sheet: Sheet, top_cm: float, cm_per_min: int) -> None:
    left_cm = LEFT_CM
    for text, colour, width_cm in _KEY:
        sheet.text(left_cm, top_cm, text, 7.5, colour=colour)
        left_cm += width_cm
    scale = f"{cm_per_min} cm/min, {BPM_PER_CM} bpm/cm"
    sheet.text(LEFT_CM + BODY_CM, top_cm, scale, 7.5, bold=True, align="right")


def draw_strip(sheet: Sheet, top_cm: float, chart: Chart, start_s: float, cm_per_min: int) -> Axes:
    stop_s = start_s + strip_s(cm_per_min)
    axes = sheet.axes(LEFT_CM, top_cm, BODY_CM, HEIGHT_CM)
    _draw_grid(axes, start_s, stop_s, cm_per_min)

    rows = slice(round(start_s / ROW_S), round(stop_s / ROW_S) + 1)
    fetal = chart.fetal_bpm[rows]
    times_s = start_s + ROW_S * np.arange(len(fetal))
    axes.plot(times_s, chart.baseline_bpm[rows], color=_BASELINE, linewidth=0.5, linestyle=(0, (5, 4)))
    axes.plot(times_s, chart.maternal_bpm[rows], color=_MATERNAL, linewidth=0.4)
    axes.plot(times_s, fetal, color=INK, linewidth=0.8)

    # A line cannot show a lone rate, or one beyond the paper.
    shown = np.pad(np.isfinite(fetal), 1)
    alone = shown[1:-1] & ~shown[:-2] & ~shown[2:]
    axes.plot(times_s[alone], fetal[alone], ".", color=INK, markersize=1)
    beyond = np.flatnonzero((fetal > HIGH_BPM) | (fetal < LOW_BPM))[:: 40 // cm_per_min]
    axes.plot(
        times_s[beyond], np.clip(fetal[beyond], LOW_BPM + 2, HIGH_BPM - 2), "x", color=INK, markersize=3
    )

    lost = np.flatnonzero(np.diff(np.isnan(fetal), prepend=False, append=False)).reshape(-1, 2) * ROW_S
    spans = [(start_s + start, stop - start) for start, stop in lost]
    axes.broken_barh(spans, (LOW_BPM, HIGH_BPM - LOW_BPM), facecolor="#e4e4e4", linewidth=0, zorder=0)
    _draw_marks(axes, chart, start_s, stop_s)
    return axes


def _draw_grid(axes: Axes, start_s: float, stop_s: float, cm_per_min: int) -> None:
    axes.set(xlim=(start_s, stop_s), ylim=(LOW_BPM, HIGH_BPM))
    fine_s = 30 if cm_per_min == 1 else 10
    for step_s, first_bpm, step_bpm, width in ((fine_s, LOW_BPM, 10, 0.25), (60, 60, 20, 0.6)):
        axes.vlines(np.arange(start_s, stop_s, step_s), LOW_BPM, HIGH_BPM, _GRID, lw=width, zorder=1)
        axes.hlines(np.arange(first_bpm, HIGH_BPM, step_bpm), start_s, stop_s, _GRID, lw=width, zorder=1)
    minutes = range(round(start_s / 60), round(stop_s / 60) + 1, 2 if cm_per_min == 1 else 1)
    labels = [f"{minute // 60} h {minute % 60:02}" if minute >= 60 else f"{minute} min" for minute in minutes]
    axes.set_xticks([60 * minute for minute in minutes], labels)
    axes.set_yticks(range(60, HIGH_BPM, 20))
    axes.tick_params(right=True, labelright=True)
    axes.set_ylabel("beats per minute", size=7, color=GREY)


def _draw_marks(axes: Axes, chart: Chart, start_s: float, stop_s: float) -> None:
    for episode in chart.episodes:
        first_s, last_s = max(start_s, episode.start_s), min(stop_s, episode.start_s + episode.duration_s)
        if first_s < last_s:
            axes.plot([first_s, last_s], [197, 197], color=INK, linewidth=1.5, solid_capstyle="butt")
            label = f"{'↑' if episode.change_bpm > 0 else '↓'}{abs(episode.change_bpm):.0f}"
            axes.text((first_s + last_s) / 2, 199, label, size=7, ha="center", va="bottom")
    moved_s = [
        e.time_s for e in chart.events if e.kind == EventKind.MOVEMENT and start_s <= e.time_s < stop_s
    ]
    axes.plot(moved_s, [HIGH_BPM + 2] * len(moved_s), "v", color=INK, markersize=4, clip_on=False)
