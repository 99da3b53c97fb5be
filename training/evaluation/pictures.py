"""Draw a table's worst cases, each as its whole rate trace and its worst six seconds of signal."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edge.results import RATE_HZ
from edge.scoring import TOLERANCE_S
from training.evaluation.tables import Case, Table

CASES = 5
SHOWN_S = 6.0


def draw_worst(table: Table, path: Path) -> None:
    cases = sorted(table.cases, key=lambda case: -case.badness)[:CASES]
    figure = Figure(figsize=(17, 2.3 * len(cases) + 0.5), layout="constrained")
    figure.suptitle(f"{table.title}: the worst cases")
    grid = figure.subplots(len(cases), 2, squeeze=False, width_ratios=(2, 3))
    for case, (left, right) in zip(cases, grid, strict=True):
        start_s = _worst_moment_s(case)
        _draw_rates(left, case)
        left.axvspan(start_s, start_s + SHOWN_S, color="0.92", zorder=0)
        _draw_signal(right, case, start_s)
    for axes in grid[0]:
        axes.legend(loc="upper right", fontsize="x-small", ncols=4)
    for axes in grid[-1]:
        axes.set_xlabel("s")
    figure.savefig(path, dpi=90)


def _worst_moment_s(case: Case) -> float:
    """Where most beats are missed; failing that, where the quality is most mistaken."""
    output, found_s = case.output, case.output.fetal_s
    times_s = [time_s for time_s in case.reference_s if not np.any(np.abs(found_s - time_s) <= TOLERANCE_S)]
    if times_s:
        centre_s = max(times_s, key=lambda time_s: np.sum(np.abs(np.array(times_s) - time_s) < SHOWN_S / 2))
    else:
        pick = min if len(case.reference_s) else max
        centre_s = pick(output.rates[8:-8] or output.rates, key=lambda rate: rate.quality).time_s
    return float(np.clip(centre_s - SHOWN_S / 2, 0, max(0, output.duration_s - SHOWN_S)))


def _draw_rates(axes: Axes, case: Case) -> None:
    rows = [(r.time_s, r.fetal_bpm, r.maternal_bpm, 40 * r.quality) for r in case.output.rates]
    times_s, fetal_bpm, maternal_bpm, quality = np.array(rows, dtype=float).T
    axes.plot(case.reference_s[1:], 60 / np.diff(case.reference_s), ".", color="0.6", label="reference")
    axes.plot(times_s, fetal_bpm, color="tab:red", marker=".", markersize=2, label="fetal")
    axes.plot(times_s, maternal_bpm, color="tab:blue", label="maternal")
    axes.fill_between(times_s, quality, color="tab:green", alpha=0.4, linewidth=0, label="quality × 40")
    axes.set(title=case.name, ylim=(0, 350), ylabel="bpm")


def _draw_signal(axes: Axes, case: Case, start_s: float) -> None:
    output = case.output
    times_s = np.arange(len(output.fetal)) / RATE_HZ
    shown = (times_s >= start_s) & (times_s < start_s + SHOWN_S)
    axes.plot(times_s[shown], output.abdominal[shown], color="0.45", linewidth=0.6, label="abdominal")
    axes.plot(times_s[shown], output.fetal[shown], color="tab:red", linewidth=0.7, label="fetal")
    marks = (
        (case.reference_s, 0.04, "^", "black", "reference"),
        (output.fetal_s, 0.1, "v", "tab:red", "tracked"),
        (output.times_s("maternal"), 0.17, "o", "tab:blue", "maternal"),
    )
    for beats_s, height, marker, colour, label in marks:
        heights = np.full(len(beats_s), height)
        axes.plot(beats_s, heights, marker, color=colour, label=label, transform=axes.get_xaxis_transform())
    axes.set_xlim(start_s, start_s + SHOWN_S)
