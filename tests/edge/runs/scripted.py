"""Run folders of hearts whose course is known."""

from dataclasses import replace

import numpy as np

from edge.results import AverageBeat, LeadFigures, Notice, Reason, Results, Trace
from edge.runs import open_run
from edge.runs.writer import RunWriter
from tests.edge.daemon.rig import INFO
from tests.edge.measures.traces import steps, trace
from tests.edge.shapes import scripted_morphology

TIMER = {"interference_uv": 12.3, "interference_period_s": 0.4096}


def everything(duration_s=150):
    return heart(
        steps((100, 30, -50)),
        duration_s,
        lost=[(110, 120)],
        reason=Reason.FETUS_LOST,
        second=steps(level=150),
        second_lost=[(0, 20)],
        notices=(Notice(20, "two_hearts"), Notice(30, "interference", "every 409.6 ms")),
        lead_figures=(
            *(LeadFigures(0, lead, "good") for lead in (0, 1)),
            *(LeadFigures(10, 0, "good"), LeadFigures(10, 1, "good", **TIMER)),
            *(LeadFigures(20, lead, "good") for lead in (0, 1)),
        ),
        morphology=(scripted_morphology(0.0, 2, qt=False), scripted_morphology(70.0, 2, noise=0.2)),
        average_beat=AverageBeat(np.ones(5), 2, 80.0, 30),
        traces=(Trace(0, np.ones(500), np.ones(500)),),
    )


def course(*knots):
    """A rate that runs straight between (time_s, bpm) knots."""
    return lambda time_s: float(np.interp(time_s, *zip(*knots, strict=True)))


def heart(bpm, duration_s, lost=(), reason=None, second=None, second_lost=(), **more):
    beats, rates = trace(bpm, duration_s, lost)
    if reason:
        rates = [rate if rate.fetal_bpm else replace(rate, reason=reason) for rate in rates]
    if second:
        more["second_beats"], others = trace(second, duration_s, second_lost)
        rates = [replace(one, second_bpm=other.fetal_bpm) for one, other in zip(rates, others, strict=True)]
    return Results(tuple(beats), tuple(rates), **more)


def saved(folder, results, end_s=None, **options):
    writer = RunWriter(folder, source="belt", model="scripted", info=INFO, **options)
    writer.add(results)
    writer.close(end_s)
    return open_run(folder)
