"""The report's words: what was measured, with no judgement of it."""

from collections import Counter
from collections.abc import Sequence

from edge.measures import Episode, Measures
from edge.results import Reason
from edge.runs import Event, EventKind, SavedRun

CAUTION = (
    "Research software, not a medical device. This report describes a recording and says nothing about "
    "the baby's health. With any concern, contact a midwife or doctor."
)
ABSENT = "too little signal"
_REASONS = {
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


def about(run: SavedRun) -> str:
    parts = [f"Started {run.started:%Y-%m-%d %H:%M:%S %Z}".strip()] if run.started else []
    parts += [f"Length {length(run.duration_s)}", f"Source {shortened(run.source, 42)}"]
    return "   ·   ".join([*parts, f"Model {shortened(run.model, 24)}"])


def trace_rows(measures: Measures, events: Sequence[Event]) -> list[tuple[str, str]]:
    def count(episodes: Sequence[Episode] | None) -> str:
        return ABSENT if episodes is None else f"{len(episodes)} found"

    movements = sum(event.kind == EventKind.MOVEMENT for event in events)
    rows = [
        ("Signal loss", _value(measures.signal_loss_percent, "% of the time", 1)),
        ("Baseline", _value(measures.baseline_bpm, "bpm", 0)),
    ]
    if measures.baseline_range_bpm:
        low, high = map(round, measures.baseline_range_bpm)
        rows += [("   ranging from", f"{low} to {high} bpm")] if high > low else []
    rows += [
        ("Accelerations", count(measures.accelerations)),
        ("Decelerations", count(measures.decelerations)),
    ]
    if measures.decelerations:
        rows += [
            ("   lowest rate", f"{min(e.peak_bpm for e in measures.decelerations):.0f} bpm"),
            ("   longest", length(max(e.duration_s for e in measures.decelerations))),
        ]
    return [*rows, ("Movements marked", str(movements))]


def variability_rows(measures: Measures) -> list[tuple[str, str]]:
    rows = [("Short-term variation", _value(measures.stv_ms, "ms", 1))]
    if measures.stv_ms is not None:
        rows.append(("   measured over", f"{measures.stv_minutes} min"))
    return [
        *rows,
        ("Mean RR interval", _value(measures.mean_rr_ms, "ms", 0)),
        ("SDNN", _value(measures.sdnn_ms, "ms", 1)),
        ("RMSSD", _value(measures.rmssd_ms, "ms", 1)),
        ("pNN50", _value(measures.pnn50_percent, "%", 1)),
        ("Reliable intervals", f"{measures.intervals:,}"),
    ]


def remarks(run: SavedRun, measures: Measures, lost_s: Counter[Reason], events: Sequence[Event]) -> list[str]:
    lines = [
        "Accelerations and decelerations are of at least 15 bpm and 15 s; over 10 min is a new baseline."
    ]
    if lost_s:
        causes = ", ".join(f"{_REASONS[why]} {length(max(1, s))}" for why, s in lost_s.most_common(3))
        lines[0] += " Those in lost signal are not found."
        lines.append(f"Main causes of signal loss: {causes}.")
    limits = []
    if measures.unassessed_s and measures.baseline_bpm is not None:
        limits.append(f"{length(measures.unassessed_s)} of rate had no baseline and was not searched.")
    if any(event.kind == EventKind.NOT_SAVING for event in events):
        limits.append("Part of the run could not be saved.")
    if not run.complete:
        limits.append("The run was still going, or was cut off.")
    return [*lines, " ".join(limits)] if limits else lines


def _value(value: float | None, unit: str, decimals: int) -> str:
    return ABSENT if value is None else f"{value:.{decimals}f} {unit}"
