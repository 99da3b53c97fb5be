"""The heart-rate strip on a cardiotocograph's grid, with uterine activity under it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edge.dsp.arrays import runs
from edge.report import paper
from edge.report.chart import Chart, rows_between
from edge.report.paper import BODY_CM, FETAL, GREY, INK, LEFT_CM, MATERNAL, NOTICE, UTERINE, Section, Sheet
from edge.report.phrases import Listing, Scale
from edge.report.plot import Plot, Span, multiples
from edge.results import ROW_S
from firmware_bridge.blocks import Flags

LOW_BPM, HIGH_BPM = 50, 210
BPM_PER_CM = 20
GRID, SHADE = paper.GRID, paper.SHADE
MARKS_CM, LABELS_CM = 0.5, 0.45  # above and below the graphs
BAR_CM = 0.09  # the thickness of a mark along an edge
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
        plot = rate_plot(sheet, top_cm, chart, span_s, self.width_cm, self.height_cm)
        fetal = chart.fetal_bpm[self.rows]
        shade(plot, np.isnan(fetal), self.start_s, ROW_S)
        fine_s, labelled_s = (30, 120) if self.cm_per_min == 1 else (10, 60)
        grid_s = {0.25: chart.clock.ticks_s(*span_s, fine_s), 0.6: chart.clock.ticks_s(*span_s, 60)}
        for (width_pt, times_s), step_bpm in zip(grid_s.items(), (10, 20), strict=True):
            plot.grid(times_s, multiples(step_bpm, plot.y_span), width_pt)
        mark_irregular(plot, chart.irregular[self.rows], self.start_s, ROW_S)
        rows_s = self.start_s + ROW_S * np.arange(len(fetal))
        plot.line(rows_s, chart.baseline_bpm[self.rows], GREY, 0.5, dashed=True)
        plot.line(rows_s, chart.maternal_bpm[self.rows], MATERNAL, 0.4)
        plot.line(rows_s, fetal, FETAL, 0.9)
        draw_surround(plot, chart, chart.clock.ticks_s(*span_s, labelled_s), grid_s)
        draw_episodes(plot, chart, labelled=True)


def rate_range(chart: Chart, rows: slice) -> tuple[int, int]:
    """The usual scale, widened in steps of 10 bpm until it holds every rate of both hearts."""
    bpm = np.concatenate([chart.fetal_bpm[rows], chart.maternal_bpm[rows]])
    lowest, highest = np.fmin.reduce(bpm, initial=LOW_BPM + 3), np.fmax.reduce(bpm, initial=HIGH_BPM - 3)
    low, high = 10 * math.floor((lowest - 3) / 10), 10 * math.ceil((highest + 3) / 10)
    return max(low, min(WIDEST_BPM[0], int(lowest) - 1)), min(high, max(WIDEST_BPM[1], int(highest) + 2))


def height_with_margins_cm(chart: Chart, rates_cm: float) -> float:
    return MARKS_CM + rates_cm + (BETWEEN_CM + UTERINE_CM) * chart.has_uterine + LABELS_CM


def rate_plot(
    sheet: Sheet, top_cm: float, chart: Chart, span_s: Span, width_cm: float, height_cm: float
) -> Plot:
    span_bpm = rate_range(chart, rows_between(span_s[0], span_s[1] + ROW_S))
    return Plot(sheet, LEFT_CM, top_cm + MARKS_CM, width_cm, height_cm, span_s, span_bpm)


def rate_ticks(plot: Plot) -> list[float]:
    low, high = plot.y_span
    return multiples(20 if (high - low) / plot.height_cm < 60 else 40, (low + 1, high - 1))


def draw_surround(plot: Plot, chart: Chart, ticks_s: list[float], grid_s: dict[float, list[float]]) -> None:
    """The scales, the movements and uterine activity. `grid_s` has the grid's times for each line width."""
    (start_s, stop_s), (low, high) = plot.x_span, plot.y_span
    title = Scale.SQUEEZED if high - low > WIDEST_BPM[1] - WIDEST_BPM[0] else Scale.WIDENED
    usual = plot.y_span == (LOW_BPM, HIGH_BPM)
    plot.frame(rate_ticks(plot), Scale.USUAL if usual else title, GREY if usual else INK, both=True)
    for event in chart.movements:
        if start_s <= event.time_s <= stop_s:
            x, y = float(plot.x_cm(event.time_s)), plot.top_cm
            plot.sheet.fill([(x, y), (x + 0.11, y + 0.17), (x - 0.11, y + 0.17)], INK)
    lowest = _draw_uterine(plot, chart, grid_s) if chart.has_uterine else plot
    lowest.x_labels(ticks_s, chart.clock.label)


def _draw_uterine(above: Plot, chart: Chart, grid_s: dict[float, list[float]]) -> Plot:
    # The scale's top is for the label.
    plot = replace(above, top_cm=above.bottom_cm + BETWEEN_CM, height_cm=UTERINE_CM, y_span=(-3, 125))
    first_s, last_s = map(round, plot.x_span)
    activity = chart.uterine[first_s : last_s + 1]
    shade(plot, np.isnan(activity), first_s, 1)
    for width_pt, times_s in grid_s.items():
        plot.grid(times_s, width_pt=width_pt)
    spans_s = [(one.start_s, one.stop_s) for one in chart.contractions]
    plot.bars(spans_s, UTERINE, (plot.bottom_cm - BAR_CM, plot.bottom_cm))
    plot.line(first_s + np.arange(len(activity)), activity, UTERINE, 0.7)
    plot.sheet.text(plot.left_cm + 0.1, plot.top_cm + 0.26, Scale.UTERINE, 6.5, colour=UTERINE)
    plot.frame((0, 50, 100))
    return plot


def shade(plot: Plot, unknown: Flags, start_s: float, step_s: float) -> None:
    plot.bars(_spans(unknown, start_s, step_s), SHADE)


def mark_irregular(plot: Plot, irregular: Flags, start_s: float, step_s: float) -> None:
    plot.bars(_spans(irregular, start_s, step_s), NOTICE, (plot.bottom_cm - BAR_CM, plot.bottom_cm))


def _spans(flags: Flags, start_s: float, step_s: float) -> list[Span]:
    return [(start_s + start * step_s, start_s + stop * step_s) for start, stop in runs(flags)]


def draw_episodes(plot: Plot, chart: Chart, labelled: bool) -> None:
    """Along the top edge, where they cover no rate. Without labels, only the decelerations."""
    for episode in chart.episodes if labelled else chart.measures.decelerations or ():
        left_cm, right_cm = plot.x_cm([episode.start_s, episode.end_s]).tolist()
        if left_cm < right_cm:
            plot.sheet.stroke([(left_cm, plot.top_cm), (right_cm, plot.top_cm)], INK, 2.5)
            if labelled:
                label = f"{'↑' if episode.change_bpm > 0 else '↓'}{abs(episode.change_bpm):.0f}"
                label += (
                    f" {Listing.PROLONGED}" * episode.prolonged + f", {Listing.ONGOING}" * episode.ongoing
                )
                plot.sheet.text((left_cm + right_cm) / 2, plot.top_cm - 0.2, label, 6.5, align="center")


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
