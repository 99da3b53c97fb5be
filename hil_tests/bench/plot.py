"""A result as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from edge.engine.timing import STEP
from edge.models.extractor import WINDOW
from hil_tests.bench.result import Bench


def plot(bench: Bench, path: Path) -> None:
    trials = bench.trials
    rows = np.arange(len(trials))
    figure = Figure(figsize=(10, 1.7 + 0.36 * len(trials)), layout="constrained")
    totals, steps = figure.subplots(1, 2, sharey=True)

    left = np.zeros(len(trials))
    for stage in trials[0].stages_ms:
        widths = np.array([trial.stages_ms[stage].mean for trial in trials]) * WINDOW / STEP
        totals.barh(rows, widths, 0.6, left, label=stage)
        left += widths
    totals.vlines(
        [trial.baseline_ms for trial in trials], rows - 0.45, rows + 0.45, "black", label="baseline"
    )
    totals.set_yticks(rows, [trial.name for trial in trials])
    totals.invert_yaxis()
    totals.set_xlabel("CPU ms for 4 s of signal")

    spreads = [trial.step_ms for trial in trials]
    steps.hlines(rows, [spread.p50 for spread in spreads], [spread.worst for spread in spreads], "lightgrey")
    for name, marker in (("p50", "o"), ("p99", "d"), ("worst", "x")):
        steps.plot([getattr(spread, name) for spread in spreads], rows, marker, color="dimgrey", label=name)
    steps.set_xlim(left=0)
    steps.set_xlabel("CPU ms for a step")

    figure.suptitle(f"{bench.machine.name}: {bench.signal}", parse_math=False)
    figure.legend(loc="outside lower center", ncols=9, frameon=False)
    figure.savefig(path, dpi=100)
