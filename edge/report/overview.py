"""A whole run on one strip."""

import math
from functools import partial

import numpy as np

from edge.report import strip
from edge.report.chart import Chart
from edge.report.paper import BODY_CM, GREY, MATERNAL, STRUCK, Section, Sheet
from edge.report.plot import Plot
from edge.results import ROW_S
from firmware_bridge.blocks import Flags, Floats

HEIGHT_CM = 3.8
COLUMNS = 1200  # 0.2 mm each
MAX_TICKS = 14
TICKS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)


def overview(chart: Chart) -> Section:
    return Section(strip.height_with_margins_cm(chart, HEIGHT_CM), partial(_draw, chart))


def _draw(chart: Chart, sheet: Sheet, top_cm: float) -> None:
    end_s = max(chart.end_s, 60)
    step_min = next((step for step in TICKS_MIN if end_s <= 60 * step * MAX_TICKS), 1440)
    ticks_s = chart.clock.ticks_s(0, end_s, 60 * step_min)
    plot = strip.rate_plot(sheet, top_cm, chart, (0, end_s), BODY_CM, HEIGHT_CM)
    size = max(1, math.ceil(len(chart.maternal_bpm) / COLUMNS))
    column_s = size * ROW_S
    strip.shade(
        plot, np.nan_to_num(_columns(chart.unknown * 1.0, size), nan=1).mean(axis=1) > 0.5, 0, column_s
    )
    strip.shade(plot, _anywhere(chart.struck, size), 0, column_s, STRUCK)
    plot.grid(ticks_s, width_pt=0.4)
    plot.grid(ys=strip.rate_ticks(plot))
    strip.mark_irregular(plot, _anywhere(chart.irregular, size), 0, column_s)
    _draw_range(plot, _columns(chart.maternal_bpm, size), MATERNAL, 0.4)
    for heart in chart.hearts:
        baseline = np.fmin.reduce(_columns(heart.baseline_bpm, size), axis=1)
        plot.line(column_s * (np.arange(len(baseline)) + 0.5), baseline, GREY, 0.4, dashed=True)
        _draw_range(plot, _columns(heart.bpm, size), heart.colour, 0.6)
    strip.draw_surround(plot, chart, ticks_s, {0.4: ticks_s})
    strip.draw_marks(plot, chart, labelled=False)


def _anywhere(flags: Flags, size: int) -> Flags:
    return np.logical_or.reduce(_columns(flags * 1.0, size) == 1, axis=1)


def _columns(values: Floats, size: int) -> Floats:
    return np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)


def _draw_range(plot: Plot, columns: Floats, colour: str, width_pt: float) -> None:
    """From each column's lowest rate to its highest, so that no fall is averaged away."""
    times_s = columns.shape[1] * ROW_S * (np.arange(len(columns)) + 0.5)
    extremes = np.column_stack([np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)])
    plot.line(np.repeat(times_s, 2), extremes.ravel(), colour, width_pt)
