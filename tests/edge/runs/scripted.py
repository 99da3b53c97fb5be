"""Run folders of hearts whose course is known."""

from dataclasses import replace

import numpy as np

from edge.results import Results
from edge.runs import open_run
from edge.runs.writer import RunWriter
from tests.edge.daemon.rig import INFO
from tests.edge.measures.traces import trace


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
