"""The heart-rate strip on a cardiotocograph's grid, with uterine activity under it."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from edge.dsp.arrays import runs
from edge.report.chart import Chart, rows_between
from edge.report.paper import BODY_CM, FETAL, GREY, INK, LEFT_CM, MATERNAL, NOTICE, UTERINE, Section, Sheet
from edge.report.phrases import Listing, Scale
from edge.results import ROW_S
from firmware_bridge.blocks import Flags

LOW_BPM, HIGH_BPM = 50, 210
BPM_PER_CM = 20
GRID, SHADE = "#e3bcb6", "#e4e4e4"
MARKS_CM, LABELS_CM = 0.5, 0.45  # above and below the axes
UTERINE_CM, BETWEEN_CM = 1.7, 0.2
WIDEST_BPM = 28, 332  # what a page has room for at the usual scale
# The text, colour and width in centimetres of each entry of the key.
KEY: dict[str, list[tuple[str, str, float]]] = {
    "rates": [
        ("━ baby", FETAL, 1.5),
        ("─ mother", MATERNAL, 1.8),
        ("╌ baseline", GREY, 1.9),
        ("▒ not known", GREY, 2.3),
        ("▲ movement", INK, 2.3),
    ],
    "strip": [("▬ acceleration ↑, deceleration ↓", INK, 4.9)],
    "overview": [("▬ deceleration", INK, 2.6)],
    "irregular": [("▬ irregular rhythm", NOTICE, 2.9)],
    "uterine": [("▬ likely contraction", UTERINE, 0)],
}


@dataclass(frozen=True)
class Strip:
    """One stretch of a run, to scale."""

    chart: Chart
    start_s: float
    cm_per_min: int
    width_cm: float = BODY_CM

    @property
    def stop_s(self) -> float:
        return self.start_s + 60 * self.width_cm / self.cm_per_min

    @property
    def rows(self) -> slice:
        return rows_between(self.start_s, self.stop_s + ROW_S)

    @property
    def is_blank(self) -> bool:
        chart, seconds = self.chart, slice(round(self.start_s), round(self.stop_s))
        values = chart.fetal_bpm[self.rows], chart.maternal_bpm[self.rows], chart.uterine[seconds]
        return not np.isfinite(np.concatenate(values)).any()

    @property
    def height_cm(self) -> float:
        low, high = rate_range(self.chart, self.rows)
        return min(high - low, WIDEST_BPM[1] - WIDEST_BPM[0]) / BPM_PER_CM

    def section(self) -> Section:
        return Section(height_with_margins_cm(self.chart, self.height_cm), self.draw)

    def draw(self, sheet: Sheet, top_cm: float) -> None:
        chart, span_s = self.chart, (self.start_s, self.stop_s)
        axes, lowest = draw_frame(sheet, top_cm, chart, span_s, self.width_cm, self.height_cm)
        low, high = axes.get_ylim()
        if high - low > WIDEST_BPM[1] - WIDEST_BPM[0]:
            axes.set_ylabel(Scale.SQUEEZED)
        for step_s, step_bpm, width in ((30 if self.cm_per_min == 1 else 10, 10, 0.25), (60, 20, 0.6)):
            for one in {axes, lowest}:
                draw_time_grid(one, chart.clock.ticks_s(*span_s, step_s), width)
            levels_bpm = np.arange(math.ceil(low / step_bpm) * step_bpm, high, step_bpm)
            axes.hlines(levels_bpm, *span_s, GRID, lw=width, zorder=1)
        ticks_s = chart.clock.ticks_s(*span_s, 120 if self.cm_per_min == 1 else 60)
        lowest.set_xticks(ticks_s, map(chart.clock.label, ticks_s))

        fetal = chart.fetal_bpm[self.rows]
        times_s = self.start_s + ROW_S * np.arange(len(fetal))
        axes.plot(times_s, chart.baseline_bpm[self.rows], color=GREY, linewidth=0.5, linestyle=(0, (5, 4)))
        axes.plot(times_s, chart.maternal_bpm[self.rows], color=MATERNAL, linewidth=0.4)
        axes.plot(times_s, fetal, color=FETAL, linewidth=0.9)
        alone = [start for start, stop in runs(np.isfinite(fetal)) if stop == start + 1]
        axes.plot(times_s[alone], fetal[alone], ".", color=FETAL, markersize=1.5)
        shade(axes, np.isnan(fetal), self.start_s, ROW_S)
        mark_irregular(axes, chart.irregular[self.rows], self.start_s, ROW_S)
        draw_episodes(axes, chart, labelled=True)


def rate_range(chart: Chart, rows: slice) -> tuple[int, int]:
    """The usual scale, widened in steps of 10 bpm until it holds every rate of both hearts."""
    bpm = np.concatenate([chart.fetal_bpm[rows], chart.maternal_bpm[rows]])
    lowest, highest = np.fmin.reduce(bpm, initial=LOW_BPM + 3), np.fmax.reduce(bpm, initial=HIGH_BPM - 3)
    low, high = 10 * math.floor((lowest - 3) / 10), 10 * math.ceil((highest + 3) / 10)
    return max(low, min(WIDEST_BPM[0], int(lowest) - 1)), min(high, max(WIDEST_BPM[1], int(highest) + 2))


def height_with_margins_cm(chart: Chart, rates_cm: float) -> float:
    return MARKS_CM + rates_cm + (BETWEEN_CM + UTERINE_CM) * chart.has_uterine + LABELS_CM


def draw_frame(
    sheet: Sheet, top_cm: float, chart: Chart, span_s: tuple[float, float], width_cm: float, height_cm: float
) -> tuple[Axes, Axes]:
    """The scale, the movements and uterine activity. Gives the axes of the rates, and the lowest axes."""
    axes = sheet.axes(LEFT_CM, top_cm + MARKS_CM, width_cm, height_cm)
    low, high = rate_range(chart, rows_between(span_s[0], span_s[1] + ROW_S))
    step_bpm = 20 if (high - low) / height_cm < 60 else 40
    axes.set(xlim=span_s, ylim=(low, high), xticks=[])
    axes.set_yticks(range(step_bpm * (low // step_bpm + 1), high, step_bpm))
    axes.tick_params(right=True, labelright=True)
    widened = (low, high) != (LOW_BPM, HIGH_BPM)
    axes.set_ylabel(Scale.WIDENED if widened else Scale.USUAL, size=7, color=INK if widened else GREY)
    moved_s = [event.time_s for event in chart.movements if span_s[0] <= event.time_s <= span_s[1]]
    axes.plot(moved_s, [high] * len(moved_s), marker=6, ls="", color=INK, markersize=5, clip_on=False)
    if not chart.has_uterine:
        return axes, axes
    under = sheet.axes(LEFT_CM, top_cm + MARKS_CM + height_cm + BETWEEN_CM, width_cm, UTERINE_CM)
    under.set(xlim=span_s, ylim=(-3, 125), yticks=(0, 50, 100))  # the top is for the label and the marks
    activity = chart.uterine[round(span_s[0]) : round(span_s[1]) + 1]
    under.plot(round(span_s[0]) + np.arange(len(activity)), activity, color=UTERINE, linewidth=0.7)
    shade(under, np.isnan(activity), span_s[0], 1)
    spans_s = [(one.start_s, one.stop_s - one.start_s) for one in chart.contractions]
    under.broken_barh(spans_s, (-3, 7), color=UTERINE, linewidth=0)
    under.text(0.004, 0.96, Scale.UTERINE, size=6.5, color=UTERINE, va="top", transform=under.transAxes)
    return axes, under


def draw_time_grid(axes: Axes, times_s: list[float], width: float) -> None:
    axes.vlines(times_s, *axes.get_ylim(), GRID, lw=width, zorder=1)


def shade(axes: Axes, unknown: Flags, start_s: float, step_s: float) -> None:
    low, high = axes.get_ylim()
    axes.broken_barh(_spans(unknown, start_s, step_s), (low, high - low), color=SHADE, linewidth=0, zorder=0)


def mark_irregular(axes: Axes, irregular: Flags, start_s: float, step_s: float) -> None:
    spans_s = _spans(irregular, start_s, step_s)
    axes.broken_barh(
        spans_s, (0, 0.015), color=NOTICE, lw=0, transform=axes.get_xaxis_transform(), zorder=1.5
    )


def _spans(flags: Flags, start_s: float, step_s: float) -> list[tuple[float, float]]:
    return [(start_s + start * step_s, (stop - start) * step_s) for start, stop in runs(flags)]


def draw_episodes(axes: Axes, chart: Chart, labelled: bool) -> None:
    """Along the top edge, where they cover no rate. Without labels, only the decelerations."""
    (start_s, stop_s), top = axes.get_xlim(), axes.get_ylim()[1]
    for episode in chart.episodes if labelled else chart.measures.decelerations or ():
        first_s, last_s = max(start_s, episode.start_s), min(stop_s, episode.end_s)
        if first_s < last_s:
            axes.plot([first_s, last_s], [top, top], color=INK, lw=2.5, solid_capstyle="butt", clip_on=False)
            if labelled:
                label = f"{'↑' if episode.change_bpm > 0 else '↓'}{abs(episode.change_bpm):.0f}"
                label += (
                    f" {Listing.PROLONGED}" * episode.prolonged + f", {Listing.ONGOING}" * episode.ongoing
                )
                place = (first_s + last_s) / 2, top
                axes.annotate(label, place, (0, 6), textcoords="offset points", size=6.5, ha="center")


def draw_key(sheet: Sheet, top_cm: float, chart: Chart, cm_per_min: int | None) -> None:
    entries = [*KEY["rates"], *KEY["strip" if cm_per_min else "overview"]]
    entries += KEY["irregular"] * bool(chart.irregular.any()) + KEY["uterine"] * chart.has_uterine
    left_cm = LEFT_CM
    for text, colour, width_cm in entries:
        sheet.text(left_cm, top_cm, text, 7, colour=colour)
        left_cm += width_cm
    if cm_per_min:
        scale = Scale.SPEED.format(cm_per_min=cm_per_min, bpm_per_cm=BPM_PER_CM)
        sheet.text(LEFT_CM + BODY_CM, top_cm, scale, 7, bold=True, align="right")
