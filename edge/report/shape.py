"""The long average of the fetal beat on ECG paper, with its noise band, marks and intervals."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from edge.morphology import INTERVALS, Morphology
from edge.report.chart import TimeLabels
from edge.report.ecg import unit_name
from edge.report.figures import shape_rows
from edge.report.paper import BODY_CM, FETAL, GREY, GRID, INK, LEFT_CM, Section, Sheet
from edge.report.phrases import Absent, Ecg, ShapeWords
from edge.report.plot import Plot, multiples, number, round_step, round_ticks, span_of
from edge.report.wording import shortened
from firmware_bridge.blocks import Floats

TITLE_CM, PAPER_CM, AXIS_CM = 1.25, 5.0, 0.85
WIDTH_CM, SQUARE_CM = 12.0, 0.1  # the most that the paper takes, and its small square
BESIDE_CM = 12.5
LEAD_CM, MIN_LEAD_PLACES = 1.4, 4
BAND, FINE_GRID = "#b9d3e8", "#f7eae8"


@dataclass(frozen=True)
class LongAverage:
    average: Morphology
    labels: Sequence[str]
    unit: str
    clock: TimeLabels

    def section(self) -> Section:
        return Section(TITLE_CM + PAPER_CM + AXIS_CM, self.draw)

    def draw(self, sheet: Sheet, top_cm: float) -> None:
        average = self.average
        start, stop = (self.clock.label(at_s, seconds=True) for at_s in (average.start_s, average.stop_s))
        sheet.text(LEFT_CM, top_cm + 0.6, ShapeWords.TITLE, 10, bold=True)
        about = ShapeWords.ABOUT.format(beats=average.beats, start=start, stop=stop)
        about += " " + self._draw_paper(sheet, top_cm + TITLE_CM)
        sheet.text(LEFT_CM, top_cm + 1.05, about, 7.5, colour=GREY)
        for row, (name, text) in enumerate(shape_rows(average)):
            row_cm = top_cm + TITLE_CM + 0.3 + 0.48 * row
            sheet.text(LEFT_CM + BESIDE_CM, row_cm, name, 8.5)
            sheet.text(LEFT_CM + BESIDE_CM + 2.3, row_cm, text, 8, bold=not text.startswith(Absent.NOT_GIVEN))
        if len(average.leads) > 1:
            self._draw_leads(sheet, top_cm + TITLE_CM + PAPER_CM - LEAD_CM)

    def _draw_paper(self, sheet: Sheet, top_cm: float) -> str:
        """Gives the scale, in words. The lowest centimetre is for the intervals."""
        average, times_ms = self.average, self.average.times_ms
        length_ms = max(float(times_ms[-1] - times_ms[0]), 1)
        low, high = span_of([average.samples - average.noise, average.samples + average.noise])
        ms_per_cm = round_step(length_ms / WIDTH_CM)
        size_per_cm = round_step((high - low) / (PAPER_CM - 1))
        bottom = (low + high - (PAPER_CM + 1) * size_per_cm) / 2
        spans = (times_ms[0], times_ms[-1]), (bottom, bottom + PAPER_CM * size_per_cm)
        plot = Plot(sheet, LEFT_CM, top_cm, length_ms / ms_per_cm, PAPER_CM, *spans)
        for cm, colour in ((SQUARE_CM, FINE_GRID), (5 * SQUARE_CM, GRID)):
            plot.grid(multiples(cm * ms_per_cm, spans[0]), multiples(cm * size_per_cm, spans[1]), 0.3, colour)
        self._draw_beat(plot, average.samples, average.noise, 1)
        for at_ms in astuple(average.marks):
            if at_ms is not None:
                plot.line([at_ms] * 2, plot.y_span, INK, 0.5, dashed=True)
        for name, marks in INTERVALS.items():
            if getattr(average, name).ms is not None:
                left_cm, right_cm = plot.x_cm([getattr(average.marks, mark) for mark in marks]).tolist()
                level_cm = plot.bottom_cm - (0.15 if name == "qt" else 0.55)
                sheet.stroke([(left_cm, level_cm), (right_cm, level_cm)], INK, 1)
                sheet.text((left_cm + right_cm) / 2, level_cm - 0.08, name.upper(), 7, align="center")
        plot.frame(round_ticks(plot.y_span), unit_name(self.unit))
        plot.x_labels(round_ticks(plot.x_span, 8), number, Ecg.BEAT_AXIS)
        return ShapeWords.PAPER.format(
            ms=SQUARE_CM * ms_per_cm, size=SQUARE_CM * size_per_cm, unit=unit_name(self.unit)
        )

    def _draw_leads(self, sheet: Sheet, top_cm: float) -> None:
        """Side by side, on one scale."""
        average = self.average
        width_cm = (BODY_CM - BESIDE_CM) / max(len(average.leads), MIN_LEAD_PLACES)
        spans = (average.times_ms[0], average.times_ms[-1]), span_of([0, *average.leads.ravel()])
        for place, (label, samples) in enumerate(zip(self.labels, average.leads, strict=False)):
            plot = Plot(
                sheet, LEFT_CM + BESIDE_CM + place * width_cm, top_cm, width_cm - 0.15, LEAD_CM, *spans
            )
            sheet.text(plot.left_cm, top_cm - 0.1, shortened(label, int(6.5 * width_cm)), 6.5, colour=GREY)
            if np.isfinite(samples).all():
                self._draw_beat(plot, samples, average.lead_noise[place], 0.5)
            else:
                sheet.text(plot.left_cm + 0.1, top_cm + LEAD_CM / 2, ShapeWords.NO_SIGNAL, 6.5, colour=GREY)
            plot.frame(())

    def _draw_beat(self, plot: Plot, samples: Floats, noise: float, width_pt: float) -> None:
        times_ms = self.average.times_ms
        outline = (
            plot.x_cm([*times_ms, *times_ms[::-1]]),
            plot.y_cm([*samples + noise, *samples[::-1] - noise]),
        )
        plot.sheet.fill(np.column_stack(outline).tolist(), BAND)
        plot.line(times_ms, samples, FETAL, width_pt)
