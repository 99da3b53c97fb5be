"""The heart-rate strip on a cardiotocograph's grid, with uterine activity under it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edge.dsp.arrays import runs
from edge.report.chart import Chart, rows_between
from edge.report.paper import (
    BODY_CM,
    GREY,
    INK,
    LEFT_CM,
    MATERNAL,
    NOTICE,
    SHADE,
    STRUCK,
    UTERINE,
    Section,
    Sheet,
)
from edge.report.phrases import Listing, Scale
from edge.report.plot import Plot, Span, multiples
from edge.results import ROW_S
from edge.runs import EventKind
from firmware_bridge.blocks import Flags

LOW_BPM, HIGH_BPM = 50, 210
BPM_PER_CM = 20
MARKS_CM, LABELS_CM = 0.5, 0.45  # above and below the graphs
BAR_CM = 0.09  # the thickness of a mark along an edge
UTERINE_CM, BETWEEN_CM = 1.7, 0.2
WIDEST_BPM = 28, 332  # what a page has room for at the usual scale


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
        values = chart.rates_bpm(self.rows), chart.uterine[seconds]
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
        shade(plot, chart.unknown[self.rows], self.start_s, ROW_S)
        shade(plot, chart.struck[self.rows], self.start_s, ROW_S, STRUCK)
        fine_s, labelled_s = (30, 120) if self.cm_per_min == 1 else (10, 60)
        grid_s = {0.25: chart.clock.ticks_s(*span_s, fine_s), 0.6: chart.clock.ticks_s(*span_s, 60)}
        for (width_pt, times_s), step_bpm in zip(grid_s.items(), (10, 20), strict=True):
            plot.grid(times_s, multiples(step_bpm, plot.y_span), width_pt)
        mark_irregular(plot, chart.irregular[self.rows], self.start_s, ROW_S)
        maternal = chart.maternal_bpm[self.rows]
        rows_s = self.start_s + ROW_S * np.arange(len(maternal))
        plot.line(rows_s, maternal, MATERNAL, 0.4)
        for heart in chart.hearts:
            plot.line(rows_s, heart.baseline_bpm[self.rows], GREY, 0.5, dashed=True)
            plot.line(rows_s, heart.bpm[self.rows], heart.colour, 0.9)
        draw_surround(plot, chart, chart.clock.ticks_s(*span_s, labelled_s), grid_s)
        draw_marks(plot, chart, labelled=True)


def rate_range(chart: Chart, rows: slice) -> tuple[int, int]:
    """The usual scale, widened in steps of 10 bpm until it holds every rate of every heart."""
    bpm = chart.rates_bpm(rows)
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


def shade(plot: Plot, unknown: Flags, start_s: float, step_s: float, colour: str = SHADE) -> None:
    plot.bars(_spans(unknown, start_s, step_s), colour)


def mark_irregular(plot: Plot, irregular: Flags, start_s: float, step_s: float) -> None:
    plot.bars(_spans(irregular, start_s, step_s), NOTICE, (plot.bottom_cm - BAR_CM, plot.bottom_cm))


def _spans(flags: Flags, start_s: float, step_s: float) -> list[Span]:
    return [(start_s + start * step_s, start_s + stop * step_s) for start, stop in runs(flags)]


def draw_marks(plot: Plot, chart: Chart, labelled: bool) -> None:
    """Episodes, dips whose bottom is missing, and changes of heart. Without labels, no accelerations."""
    sheet, (start_s, stop_s) = plot.sheet, plot.x_span
    for number, heart in enumerate(chart.hearts):
        # Along the top edge, where they cover no rate. The second heart's are labelled under it.
        edge_cm, colour = plot.top_cm + number * BAR_CM, heart.colour if heart.name else INK
        for episode in heart.episodes if labelled else heart.measures.decelerations or ():
            left_cm, right_cm = plot.x_cm([episode.start_s, episode.end_s]).tolist()
            if left_cm < right_cm:
                sheet.stroke([(left_cm, edge_cm), (right_cm, edge_cm)], colour, 2.5)
                label = f"{'↑' if episode.change_bpm > 0 else '↓'}{abs(episode.change_bpm):.0f}"
                label += (
                    f" {Listing.PROLONGED}" * episode.prolonged + f", {Listing.ONGOING}" * episode.ongoing
                )
                top_cm = edge_cm + (0.32 if number else -0.2)
                sheet.text(
                    (left_cm + right_cm) / 2, top_cm, label * labelled, 6.5, colour=colour, align="center"
                )
        for dip in heart.measures.unseen_dips:
            left_cm, right_cm = plot.x_cm([dip.start_s, dip.start_s + dip.duration_s]).tolist()
            if left_cm < right_cm:
                top_cm = min(float(plot.y_cm(dip.lowest_seen_bpm)) + 0.4, plot.bottom_cm - 0.1)
                middle_cm = min((left_cm + right_cm) / 2, left_cm + 0.3)
                sheet.text(middle_cm, top_cm, "?", 9, bold=True, colour=colour, align="center")
    for event in chart.events:
        if event.kind == EventKind.HEART_CHANGED and start_s <= event.time_s <= stop_s:
            plot.line([event.time_s] * 2, plot.y_span, INK, 1, dashed=True)


def draw_key(sheet: Sheet, top_cm: float, chart: Chart, cm_per_min: int | None) -> None:
    """With the speed of the page's strips, if it has any."""
    entries = [
        *((f"━ {heart.name.lower() or 'baby'}", heart.colour, True) for heart in chart.hearts),
        ("─ mother", MATERNAL, True),
        ("╌ baseline", GREY, True),
        ("▒ not known", GREY, True),
        ("▒ struck out (yellow)", NOTICE, chart.struck.any()),
        ("? lowest point not seen", INK, any(heart.measures.unseen_dips for heart in chart.hearts)),
        ("┆ may be another heart", INK, any(event.kind == EventKind.HEART_CHANGED for event in chart.events)),
        ("▲ movement", INK, chart.movements),
        ("▬ acceleration ↑, deceleration ↓" if cm_per_min else "▬ deceleration", INK, True),
        ("▬ irregular rhythm", NOTICE, chart.irregular.any()),
        ("▬ likely contraction", UTERINE, chart.has_uterine),
    ]
    shown = [(text + "     ", colour) for text, colour, wanted in entries if wanted]
    scale = Scale.SPEED.format(cm_per_min=cm_per_min, bpm_per_cm=BPM_PER_CM) if cm_per_min else ""
    room_cm = BODY_CM - sheet.width_cm(scale, 7, bold=True)
    size, left_cm = min(7, room_cm / sheet.width_cm("".join(text for text, _ in shown), 1)), LEFT_CM
    for text, colour in shown:
        sheet.text(left_cm, top_cm, text, size, colour=colour)
        left_cm += sheet.width_cm(text, size)
    sheet.text(LEFT_CM + BODY_CM, top_cm, scale, 7, bold=True, align="right")
