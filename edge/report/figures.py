"""A run's measures as tables of words, made from its summary. The viewer shows them too."""

from edge.morphology import INTERVALS, QTC_FORMULA, Morphology
from edge.report.phrases import Absent, Row
from edge.runs.wording import Figures, hearts, rmssd

BASELINE_S, STV_S, INTERVALS_S = 120, 180, 30  # the least rate that each measure needs
LEARNING_S = 15
LASTING_S = 600

Rows = list[tuple[str, str]]


def titled(title: str, heart_name: str) -> str:
    return f"{title}: {heart_name.lower()}" if heart_name else title


def tables(summary: Figures) -> list[tuple[str, Rows]]:
    """For each heart that had a rate, a table of its rate and one of its variability."""
    return [
        (titled(title, name), rows(heart, summary["duration_s"]))
        for name, heart in hearts(summary)
        for title, rows in ((Row.TRACE, _trace_rows), (Row.VARIABILITY, _variability_rows))
    ]


def _trace_rows(heart: Figures, end_s: float) -> Rows:
    measures, shown_s = heart["measures"], heart["with_rate_s"]
    absent = Absent.TOO_SHORT if end_s < LASTING_S else _why_absent(heart, end_s, BASELINE_S)
    if shown_s < min(BASELINE_S, end_s / 2):
        absent = Absent.TOO_LITTLE
    rises, falls = (
        absent if found is None else f"{len(found)} found"
        for found in (measures["accelerations"], measures["decelerations"])
    )
    if prolonged := sum(fall.get("prolonged", 0) for fall in measures["decelerations"] or ()):
        falls += f", {prolonged} prolonged"
    if any(change["to_bpm"] < change["from_bpm"] for change in measures["baseline_changes"]):
        falls += "; baseline fell"
    return [
        ("Signal loss", _value("{:.1f} % of the time", measures["signal_loss_percent"], Absent.TOO_SHORT)),
        ("Range of the rate", f"{heart['min_bpm']:.0f} to {heart['max_bpm']:.0f} bpm"),
        ("Baseline", _baseline(measures) or absent),
        (Row.ACCELERATIONS, rises),
        (Row.DECELERATIONS, falls),
    ]


def _baseline(measures: Figures) -> str | None:
    """One that changed is told by where it began and ended, as its median would hide that."""
    if changes := measures["baseline_changes"]:
        then = "then" if len(changes) == 1 else "in the end"
        return f"{changes[0]['from_bpm']:.0f}, {then} {changes[-1]['to_bpm']:.0f} bpm"
    if measures["baseline_bpm"] is None:
        return None
    low, high = map(round, measures["baseline_range_bpm"])
    return f"{measures['baseline_bpm']:.0f} bpm" + f" ({low} to {high})" * (high > low)


def _variability_rows(heart: Figures, end_s: float) -> Rows:
    measures, absent = heart["measures"], _why_absent(heart, end_s, INTERVALS_S)
    stv = f"{{:.1f}} ms over {measures['stv_minutes']} min"
    return [
        ("Short-term variation", _value(stv, measures["stv_ms"], _why_absent(heart, end_s, STV_S))),
        ("Mean RR interval", _value("{:.0f} ms", measures["mean_rr_ms"], absent)),
        ("SDNN", _value("{:.1f} ms", measures["sdnn_ms"], absent)),
        ("RMSSD", rmssd(measures) or absent),
        ("pNN50", _value("{:.1f} %", measures["pnn50_percent"], absent)),
        ("Intervals used", f"{measures['intervals']:,}"),
        ("Uneven, left out", f"{measures['ectopic_intervals']:,}"),
    ]


def shape_rows(average: Morphology) -> Rows:
    """Each interval with its uncertainty, or why it is not given."""
    rows = []
    for name in INTERVALS:
        interval = getattr(average, name)
        if interval.ms is None:
            text = f"{Absent.NOT_GIVEN} {interval.reason.why}"
        elif interval.uncertainty_ms is None:
            text = f"{interval.ms:.0f} ms, as a reader marked it"
        else:
            text = f"{interval.ms:.0f} ± {interval.uncertainty_ms:.0f} ms"
        rows.append((name.upper(), text))
    qtc = _value("{:.0f} ms", average.qtc_ms, Absent.NOT_GIVEN)
    return [*rows, (f"QTc ({QTC_FORMULA})", qtc), ("RR", f"{average.rr_ms:.0f} ms")]


def _why_absent(heart: Figures, end_s: float, needed_s: float) -> Absent:
    if end_s < needed_s + LEARNING_S:
        return Absent.TOO_SHORT
    return Absent.TOO_LITTLE if heart["with_rate_s"] < max(needed_s, end_s / 2) else Absent.UNSTEADY


def _value(phrase: str, value: float | None, absent: str) -> str:
    return absent if value is None else phrase.format(value)
