"""Which phrases a run's report has: what was measured, with no judgement of it."""

import numpy as np

from edge.measures import Episode
from edge.report.chart import Chart, rows_between
from edge.report.phrases import REASONS, Absent, Finding, Frame, Listing, Remark, Row, Value
from edge.results import ROW_S
from edge.runs import EventKind, SavedRun

BASELINE_S, STV_S, INTERVALS_S = 120, 180, 30  # the least rate that each measure needs
LEARNING_S = 15
LASTING_S = 600
SHIFT_BPM = 25  # a baseline that moves this far is pointed out
MAX_CAUSES = 3


def length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return " ".join([f"{minutes} min"] * bool(minutes) + [f"{rest} s"] * bool(rest or not minutes))


def shortened(text: str, limit: int) -> str:
    """Keeps the end, which in a path is the part that tells recordings apart."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= limit else "…" + text[1 - limit :]


def who(run: SavedRun) -> list[str]:
    code, week = run.participant.code, run.participant.week
    named = [Frame.PARTICIPANT.format(code=shortened(code, 40))] * bool(code)
    return named + [Frame.WEEK.format(week=week)] * bool(week)


def about(run: SavedRun) -> str:
    parts = [Frame.STARTED.format(time=f"{run.started:%Y-%m-%d %H:%M:%S %Z}".strip())] if run.started else []
    source, model = shortened(run.source, 42), shortened(run.model, 24)
    parts.append(Frame.ABOUT.format(length=length(run.duration_s), source=source, model=model))
    return "   ·   ".join(parts)


def trace_rows(chart: Chart) -> list[tuple[str, str]]:
    measures = chart.measures
    absent = Absent.TOO_SHORT if chart.shown_s and chart.end_s < LASTING_S else _why_absent(chart, BASELINE_S)
    if chart.shown_s < min(BASELINE_S, chart.end_s / 2):
        absent = Absent.TOO_LITTLE
    baseline = _value(Value.BASELINE, measures.baseline_bpm, absent)
    if measures.baseline_range_bpm:
        low, high = map(round, measures.baseline_range_bpm)
        baseline += Value.BASELINE_RANGE.format(low=low, high=high) * (high > low)
    rises, falls = (
        _value(Value.FOUND, None if found is None else len(found), absent)
        for found in (measures.accelerations, measures.decelerations)
    )
    if prolonged := sum(fall.prolonged for fall in measures.decelerations or ()):
        falls += Value.PROLONGED.format(value=prolonged)
    extremes: str = Absent.TOO_LITTLE
    if chart.shown_s:
        lowest, highest = float(np.nanmin(chart.fetal_bpm)), float(np.nanmax(chart.fetal_bpm))
        extremes = Value.RANGE.format(low=lowest, high=highest)
    return [
        (Row.LOSS, _value(Value.LOSS, measures.signal_loss_percent, Absent.TOO_SHORT)),
        (Row.RANGE, extremes),
        (Row.BASELINE, baseline),
        (Row.ACCELERATIONS, rises),
        (Row.DECELERATIONS, falls),
        (Row.MOVEMENTS, str(len(chart.movements))),
        *[(Row.CONTRACTIONS, str(len(chart.contractions)))] * chart.has_uterine,
    ]


def variability_rows(chart: Chart) -> list[tuple[str, str]]:
    measures, absent = chart.measures, _why_absent(chart, INTERVALS_S)
    stv = _value(Value.STV, measures.stv_ms, _why_absent(chart, STV_S), minutes=measures.stv_minutes)
    return [
        (Row.STV, stv),
        (Row.MEAN_RR, _value(Value.INTERVAL, measures.mean_rr_ms, absent)),
        (Row.SDNN, _value(Value.VARIATION, measures.sdnn_ms, absent)),
        (Row.RMSSD, _value(Value.VARIATION, measures.rmssd_ms, absent)),
        (Row.PNN50, _value(Value.PERCENT, measures.pnn50_percent, absent)),
        (Row.INTERVALS, Value.COUNT.format(value=measures.intervals)),
        (Row.ECTOPIC, Value.COUNT.format(value=measures.ectopic_intervals)),
    ]


def _why_absent(chart: Chart, needed_s: float) -> Absent:
    if chart.end_s < needed_s + LEARNING_S:
        return Absent.TOO_SHORT
    return Absent.TOO_LITTLE if chart.shown_s < max(needed_s, chart.end_s / 2) else Absent.UNSTEADY


def findings(chart: Chart) -> list[str]:
    if not chart.shown_s:
        return [f"{Finding.NO_RATE} {_causes(chart, Finding.WHY)}".strip()]
    measures, lines = chart.measures, []
    if prolonged := [fall for fall in measures.decelerations or () if fall.prolonged and not fall.ongoing]:
        fall = max(prolonged, key=lambda fall: fall.duration_s)
        phrase = Finding.LONGEST_PROLONGED if len(prolonged) > 1 else Finding.PROLONGED
        time = chart.clock.label(fall.start_s)
        lines.append(phrase.format(length=length(fall.duration_s), time=time, peak=fall.peak_bpm))
    for episode in chart.episodes:
        if episode.ongoing:
            phrase = Finding.STILL_RISEN if episode.change_bpm > 0 else Finding.STILL_FALLEN
            lines.append(phrase.format(peak=episode.peak_bpm, length=length(episode.duration_s)))
    low, high = measures.baseline_range_bpm or (0, 0)
    if high - low >= SHIFT_BPM:
        low_at, high_at = (
            chart.clock.label(ROW_S * int(row(chart.baseline_bpm))) for row in (np.nanargmin, np.nanargmax)
        )
        lines.append(Finding.SHIFT.format(low=low, low_at=low_at, high=high, high_at=high_at))
    if irregular_s := np.count_nonzero(chart.irregular) * ROW_S:
        shown = length(max(1, chart.shown_s))
        lines.append(Finding.IRREGULAR.format(length=length(max(1, irregular_s)), shown=shown))
    return lines


def remarks(run: SavedRun, chart: Chart) -> str:
    measures = chart.measures
    parts: list[str] = []
    if measures.baseline_bpm is not None:
        parts.append(Remark.EPISODES)
        if measures.too_short:
            parts.append(Remark.TOO_SHORT)
        if measures.unassessed_s:
            parts.append(Remark.UNASSESSED.format(length=length(max(1, measures.unassessed_s))))
    if chart.shown_s:
        parts.append(_causes(chart, Remark.LOSS))
    elif np.isfinite(chart.maternal_bpm).any():
        parts.append(Remark.MOTHER_ONLY)
    if len(chart.uterine) and not chart.has_uterine:
        parts.append(Remark.NO_UTERINE)
    if any(event.kind == EventKind.NOT_SAVING for event in chart.events):
        parts.append(Remark.NOT_SAVED)
    if not run.complete:
        parts.append(Remark.INCOMPLETE)
    return " ".join(filter(None, parts))


def about_fall(chart: Chart, fall: Episode) -> str:
    parts = [Listing.PROLONGED] * fall.prolonged
    if fall.ongoing:
        parts.append(Listing.ONGOING)
    elif np.isnan(chart.fetal_bpm[rows_between(fall.end_s, fall.end_s + LEARNING_S)]).all():
        parts.append(Listing.THEN_LOST)
    return ", ".join(parts)


def _causes(chart: Chart, phrase: str) -> str:
    causes = [f"{REASONS[why]} {length(max(1, seconds))}" for why, seconds in chart.lost_s()[:MAX_CAUSES]]
    return phrase.format(causes=", ".join(causes)) if causes else ""


def _value(phrase: str, value: float | None, absent: str, **fields: int) -> str:
    return absent if value is None else phrase.format(value=value, **fields)
