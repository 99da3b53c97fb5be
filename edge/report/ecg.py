"""The waveforms: a few seconds of ECG, and the averaged fetal beat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.dsp.arrays import runs
from edge.measures.outcome import LOW_BPM
from edge.report.chart import Chart
from edge.report.paper import BODY_CM, FETAL, GREY, INK, LEFT_CM, Section, Sheet
from edge.report.phrases import REASONS, Ecg
from edge.report.plot import Plot, multiples, number, round_ticks, span_of
from edge.report.strip import shade
from edge.results import RATE_HZ, ROW_S, AverageBeat, Reason, Trace
from edge.runs import SavedRun
from edge.runs.wording import MIN_IRREGULAR_S
from firmware_bridge.blocks import Flags, Floats

CM_PER_S = 2.5  # the usual speed of ECG paper
TITLE_CM, LEAD_CM = 1.15, 2.4  # the second with its label
BEAT_WIDTH_CM, BEAT_HEIGHT_CM = 6.2, 2.25
MAX_REASONS = 3


@dataclass(frozen=True)
class Excerpt:
    title: str
    trace: Trace
    unit: str
    width_cm: float

    def section(self) -> Section:
        return Section(TITLE_CM + LEAD_CM * len(self._leads()), self.draw)

    def _leads(self) -> list[tuple[Floats, str, str]]:
        trace = self.trace
        fetal = np.where(trace.fetal != 0 if trace.heard is None else trace.heard, trace.fetal, np.nan)
        if np.isnan(fetal).all():
            return [(trace.abdominal, INK, Ecg.UNHEARD)]
        return [(trace.abdominal, INK, Ecg.MEASURED), (fetal, FETAL, Ecg.EXTRACTED)]

    def draw(self, sheet: Sheet, top_cm: float) -> None:
        left_cm = LEFT_CM + BODY_CM - self.width_cm
        sheet.text(left_cm, top_cm + 0.6, self.title, 10, bold=True)
        span_s = 0, self.width_cm / CM_PER_S
        for row, (samples, colour, name) in enumerate(self._leads()):
            lead_top_cm = top_cm + TITLE_CM + row * LEAD_CM
            sheet.text(left_cm, lead_top_cm - 0.1, name, 7, colour=colour)
            plot = Plot(sheet, left_cm, lead_top_cm, self.width_cm, LEAD_CM - 0.5, span_s, span_of(samples))
            shade(plot, np.isnan(samples), 0, 1 / RATE_HZ)
            plot.grid(multiples(0.2, span_s))
            plot.line(np.arange(len(samples)) / RATE_HZ, samples, colour, 0.5)
            plot.frame(round_ticks(plot.y_span), unit_name(self.unit))
        plot.x_labels(multiples(1, span_s), "{} s".format)
        speed = Ecg.SPEED.format(value=10 * CM_PER_S)
        sheet.text(LEFT_CM + BODY_CM, top_cm + 1.05, speed, 7, bold=True, align="right")


def excerpts(run: SavedRun, chart: Chart, width_cm: float = BODY_CM) -> Iterator[Excerpt]:
    """From the lowest rate, if that is low, and from the middle of the longest stretch of each rhythm.

    With no rate at all, they are from the longest stretch of each main reason.
    """
    stretches: list[tuple[str, Flags]]
    heart, shown = run.summary()["fetal"], np.isfinite(chart.hearts[0].bpm)
    if shown.any():
        lowest = np.zeros(len(shown), bool)
        lowest[round(heart["lowest_at_s"] / ROW_S) :][:1] = heart["lowest_bpm"] < LOW_BPM
        irregular = chart.irregular & (run.summary()["irregular_s"] >= MIN_IRREGULAR_S)
        regular = shown & ~chart.irregular
        stretches = [(f": {Ecg.LOWEST}", lowest), ("", regular), (f": {Ecg.IRREGULAR}", irregular)]
    else:
        reasons = [why for why, _ in chart.lost_s()]
        if len(reasons) > 1 and Reason.LEARNING in reasons:
            reasons.remove(Reason.LEARNING)
        stretches = [(f": {REASONS[why]}", chart.lost(why)) for why in reasons[:MAX_REASONS]]
    length_s = width_cm / CM_PER_S
    for remark, rows in stretches:
        if rows.any():
            first, stop = max(runs(rows), key=lambda run: run[1] - run[0])
            start_s = max(0, int(min((first + stop) / 2 * ROW_S - length_s / 2, run.duration_s - length_s)))
            trace = run.trace(start_s, start_s + length_s)
            if np.isfinite(trace.abdominal).any():
                title = Ecg.TITLE.format(time=chart.clock.label(start_s, seconds=True)) + remark
                yield Excerpt(title, trace, run.unit, width_cm)


def draw_beat(sheet: Sheet, left_cm: float, top_cm: float, beat: AverageBeat | None, unit: str) -> None:
    sheet.text(left_cm, top_cm, Ecg.BEAT, 10, bold=True)
    if beat is None:
        sheet.text(left_cm, top_cm + 0.6, Ecg.NO_BEAT)
        return
    caption = Ecg.ABOUT_BEAT.format(beats=beat.beats)
    sheet.text(left_cm, top_cm + 0.45, caption, 7.5, colour=GREY)
    times_ms = 1000 * (np.arange(len(beat.samples)) - beat.r_index) / RATE_HZ
    spans = (times_ms[0], times_ms[-1]), span_of(beat.samples)
    plot = Plot(sheet, left_cm + 1.2, top_cm + 0.7, BEAT_WIDTH_CM, BEAT_HEIGHT_CM, *spans)
    plot.grid(round_ticks(plot.x_span, 10), round_ticks(plot.y_span))
    plot.line(times_ms, beat.samples, FETAL, 1)
    plot.frame(round_ticks(plot.y_span), unit_name(unit))
    plot.x_labels(round_ticks(plot.x_span), number, Ecg.BEAT_AXIS)


def unit_name(unit: str) -> str:
    return "µV" if unit == "uV" else "counts"
