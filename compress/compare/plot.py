"""Accuracy against time, as a picture."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from compress.compare.measure import ModelFigures
from compress.energy import NO_NETWORK
from edge.models.registry import METHODS

_MARKERS = "osD^vP<>Xhp*"


def plot(rows: Sequence[ModelFigures], scored_on: str, path: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for number, row in enumerate(rows):
        if row.one_lead is None:
            continue
        axes.plot(
            row.window_ms,
            row.one_lead[0],
            _MARKERS[number % len(_MARKERS)],
            markersize=8,
            fillstyle="none" if row.name in (*METHODS, NO_NETWORK) else "full",
            label=row.name,
        )
    axes.set(
        xscale="log",
        xlabel="ms per 4 s window, one x86-64 thread",
        ylabel=f"F1 on single leads of {scored_on}",
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(0.12)
    axes.set_ylim(top=min(axes.get_ylim()[1], 100.05))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)
