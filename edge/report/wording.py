"""The report's words: what was measured, with no judgement of it."""

import numpy as np

from edge.measures import Episode
from edge.report.chart import Chart, rows_between
from edge.results import ROW_S, Reason
from edge.runs import EventKind, SavedRun

CAUTION = (
    "Research software, not a medical device. This report describes a recording and says nothing about "
    "the baby's health. With any concern, contact a midwife or doctor."
)
NOT_LIVE = {"demo": "DEMO: a simulated signal", "replay": "REPLAY of an earlier recording"}
TOO_SHORT, TOO_LITTLE, UNSTEADY = "too short to tell", "too little signal", "too little steady rate"
ABSENT = (TOO_SHORT, TOO_LITTLE, UNSTEADY)
_BASELINE_S, _STV_S, _INTERVALS_S = 120, 180, 30  # the least rate that each measure needs
_LEARNING_S = 15
_LASTING_S = 600
_SHIFT_BPM = 25  # a baseline that moves this far is pointed out
REASONS = {
    Reason.LEARNING: "starting up",
    Reason.LINK_LOST: "link lost",
    Reason.ELECTRODE_OFF: "electrode off",
    Reason.MOVEMENT: "the wearer moving",
    Reason.MATERNAL_PULSE: "may be the mother's pulse",
    Reason.NO_FETAL_SIGNAL: "no fetal signal found",
    Reason.MISSING_SAMPLES: "samples missing from the recording",
    Reason.POOR_CONTACT: "noisy electrodes",
    Reason.UNCERTAIN_BEATS: "beats too uncertain for a rate",
}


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
    return [f"Participant {shortened(code, 40)}"] * bool(code) + [f"week {week}"] * bool(week)


def about(run: SavedRun) -> str:
    parts = [f"Started {run.started:%Y-%m-%d %H:%M:%S %Z}".strip()] if run.started else []
    parts += [f"Length {length(run.duration_s)}", f"Source {shortened(run.source, 42)}"]
    return "   ·   ".join([*parts, f"Model {shortened(run.model, 24)}"])


def trace_rows(chart: Chart) -> list[tuple[str, str]]:
    measures = chart.measures
    absent = TOO_SHORT if chart.shown_s and chart.end_s < _LASTING_S else _why_absent(chart, _BASELINE_S)
    if chart.shown_s < min(_BASELINE_S, chart.end_s / 2):
        absent = TOO_LITTLE
    baseline = _value(measures.baseline_bpm, "bpm", 0, absent)
    if measures.baseline_range_bpm:
        low, high = map(round, measures.baseline_range_bpm)
        baseline += f" ({low} to {high})" * (high > low)
    rises, falls = (
        absent if found is None else f"{len(found)} found"
        for found in (measures.accelerations, measures.decelerations)
    )
    if prolonged := sum(fall.prolonged for fall in measures.decelerations or ()):
        falls += f", {prolonged} prolonged"
    extremes = TOO_LITTLE
    if chart.shown_s:
        extremes = f"{np.nanmin(chart.fetal_bpm):.0f} to {np.nanmax(chart.fetal_bpm):.0f} bpm"
    return [
        ("Signal loss", _value(measures.signal_loss_percent, "% of the time", 1, TOO_SHORT)),
        ("Range of the rate", extremes),
        ("Baseline", baseline),
        ("Accelerations", rises),
        ("Decelerations", falls),
        ("Movements marked", str(len(chart.movements))),
        *[("Likely contractions", str(len(chart.contractions)))] * chart.has_uterine,
    ]


def variability_rows(chart: Chart) -> list[tuple[str, str]]:
    measures, absent = chart.measures, _why_absent(chart, _INTERVALS_S)
    stv = _value(measures.stv_ms, f"ms over {measures.stv_minutes} min", 1, _why_absent(chart, _STV_S))
    return [
        ("Short-term variation", stv),
        ("Mean RR interval", _value(measures.mean_rr_ms, "ms", 0, absent)),
        ("SDNN", _value(measures.sdnn_ms, "ms", 1, absent)),
        ("RMSSD", _value(measures.rmssd_ms, "ms", 1, absent)),
        ("pNN50", _value(measures.pnn50_percent, "%", 1, absent)),
        ("Intervals used", f"{measures.intervals:,}"),
        ("Uneven, left out", f"{measures.ectopic_intervals:,}"),
    ]


def _why_absent(chart: Chart, needed_s: float) -> str:
    if chart.end_s < needed_s + _LEARNING_S:
        return TOO_SHORT
    return TOO_LITTLE if chart.shown_s < max(needed_s, chart.end_s / 2) else UNSTEADY


def findings(chart: Chart) -> list[str]:
    """What a reader of the figures alone would miss."""
    if not chart.shown_s:
        return [f"No fetal heart rate was found in this recording. {_causes(chart, 'Why')}".strip()]
    measures, lines = chart.measures, []
    if prolonged := [fall for fall in measures.decelerations or () if fall.prolonged and not fall.ongoing]:
        fall = max(prolonged, key=lambda fall: fall.duration_s)
        lines.append(
            f"{'Longest p' if len(prolonged) > 1 else 'P'}rolonged deceleration: {length(fall.duration_s)} "
            f"from {chart.clock.label(fall.start_s)}, down to {fall.peak_bpm:.0f} bpm."
        )
    for episode in chart.episodes:
        if episode.ongoing:
            kind = "An acceleration" if episode.change_bpm > 0 else "A deceleration"
            lines.append(
                f"{kind} to {episode.peak_bpm:.0f} bpm was still going at the last rate, "
                f"after {length(episode.duration_s)}."
            )
    low, high = measures.baseline_range_bpm or (0, 0)
    if high - low >= _SHIFT_BPM:
        low_at, high_at = (
            chart.clock.label(ROW_S * int(row(chart.baseline_bpm))) for row in (np.nanargmin, np.nanargmax)
        )
        lines.append(
            f"The baseline moved: it was {low:.0f} bpm at {low_at} and {high:.0f} bpm at {high_at}. "
            "A change of over ten minutes is not listed as an episode."
        )
    if irregular_s := np.count_nonzero(chart.irregular) * ROW_S:
        lines.append(
            f"Irregular rhythm: the baby's beats were unevenly spaced for {length(max(1, irregular_s))} "
            f"of the {length(max(1, chart.shown_s))} with a rate. The rate drawn there is their mean."
        )
    return lines


def remarks(run: SavedRun, chart: Chart) -> str:
    """How far the figures go."""
    measures, parts = chart.measures, []
    if measures.baseline_bpm is not None:
        parts.append("An episode is of at least 15 bpm and 15 s; one in lost signal is not found.")
        if measures.too_short:
            parts.append(
                "The rate held no level for ten minutes: "
                "too short to tell a long fall or rise from the baseline."
            )
        if measures.unassessed_s:
            parts.append(
                f"{length(max(1, measures.unassessed_s))} of rate had no baseline and was not searched."
            )
    if chart.shown_s:
        parts.append(_causes(chart, "Main causes of signal loss"))
    elif np.isfinite(chart.maternal_bpm).any():
        parts.append("The only rate drawn is the mother's.")
    if len(chart.uterine) and not chart.has_uterine:
        parts.append("Uterine activity could not be measured.")
    if any(event.kind == EventKind.NOT_SAVING for event in chart.events):
        parts.append("Part of the run could not be saved.")
    if not run.complete:
        parts.append("The run was still going, or was cut off.")
    return " ".join(filter(None, parts))


def about_fall(chart: Chart, fall: Episode) -> str:
    parts = ["prolonged"] * fall.prolonged
    if fall.ongoing:
        parts.append("still going")
    elif np.isnan(chart.fetal_bpm[rows_between(fall.end_s, fall.end_s + _LEARNING_S)]).all():
        parts.append("then no signal")
    return ", ".join(parts)


def _causes(chart: Chart, title: str) -> str:
    causes = ", ".join(f"{REASONS[why]} {length(max(1, seconds))}" for why, seconds in chart.lost_s()[:3])
    return f"{title}: {causes}." if causes else ""


def _value(value: float | None, unit: str, decimals: int, absent: str) -> str:
    return absent if value is None else f"{value:.{decimals}f} {unit}"
