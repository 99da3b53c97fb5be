"""Which phrases a run's report has: what was measured, with no judgement of it."""

from functools import partial

import numpy as np

from edge.measures import Episode
from edge.report.chart import Chart, HeartTrace, rows_between
from edge.report.figures import LEARNING_S
from edge.report.phrases import REASONS, STRUCK, Frame, Listing, Remark
from edge.results import ROW_S
from edge.runs import EventKind, SavedRun
from edge.runs.events import MAX_NOTE, tidy_note
from edge.runs.wording import EPISODE_RULE, length

MAX_CAUSES = 3


def shortened(text: str, limit: int) -> str:
    """Keeps the end, which in a path is the part that tells recordings apart."""
    text = tidy_note(text[-MAX_NOTE:])
    return text if len(text) <= limit else "…" + text[1 - limit :]


def who(run: SavedRun) -> list[str]:
    code, week = run.participant.code, run.participant.week
    named = [Frame.PARTICIPANT.format(code=shortened(code, 40))] * bool(code)
    return named + [Frame.WEEK.format(week=week)] * bool(week) + [Frame.CORRECTED] * bool(run.corrections)


def about(run: SavedRun) -> str:
    parts = [Frame.STARTED.format(time=f"{run.started:%Y-%m-%d %H:%M:%S %Z}".strip())] if run.started else []
    source, model = shortened(run.source, 42), shortened(run.model, 24)
    parts.append(Frame.ABOUT.format(length=length(run.duration_s), source=source, model=model))
    return "   ·   ".join(parts)


def findings(run: SavedRun, chart: Chart) -> list[str]:
    """What a reader of the figures alone would miss."""
    none = [] if chart.has_rate else [f"{Remark.NO_RATE} {_causes(chart, Remark.WHY)}".strip()]
    return none + run.findings(partial(chart.clock.label, seconds=True))


def remarks(run: SavedRun, chart: Chart) -> str:
    assessed = [heart.measures for heart in chart.hearts if heart.measures.baseline_bpm is not None]
    parts: list[str] = [EPISODE_RULE] if assessed else []
    if any(measures.too_short for measures in assessed):
        parts.append(Remark.TOO_SHORT)
    if unassessed_s := sum(measures.unassessed_s for measures in assessed):
        parts.append(Remark.UNASSESSED.format(length=length(unassessed_s)))
    if chart.has_rate:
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


def about_fall(heart: HeartTrace, fall: Episode) -> str:
    parts = [Listing.PROLONGED] * fall.prolonged
    if fall.ongoing:
        parts.append(Listing.ONGOING)
    elif np.isnan(heart.bpm[rows_between(fall.end_s, fall.end_s + LEARNING_S)]).all():
        parts.append(Listing.THEN_LOST)
    return ", ".join(parts)


def _causes(chart: Chart, phrase: str) -> str:
    causes = [f"{REASONS[why]} {length(seconds)}" for why, seconds in chart.lost_s()[:MAX_CAUSES]]
    if struck_s := np.count_nonzero(chart.struck) * ROW_S:
        causes.append(f"{STRUCK} {length(struck_s)}")
    return phrase.format(causes=", ".join(causes)) if causes else ""
