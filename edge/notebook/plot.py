"""The picture of an `Analysis`."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boards.errors import FecgError
from edge.results import RATE_HZ

if TYPE_CHECKING:
    from edge.notebook.analysis import Analysis

STRETCH_S = 10.0
PAPER_BPM = (50, 210)  # a cardiotocograph's paper; the axis grows to hold any rate beyond it
FETAL, MATERNAL = "#0b5c8a", "#b5651d"


def plot_analysis(analysis: "Analysis", start_s: float, stop_s: float | None) -> Figure:
    """Made by pyplot, so that a notebook shows it and `pyplot.show()` opens it."""
    stop_s = min(start_s + STRETCH_S if stop_s is None else stop_s, analysis.duration_s)
    if not 0 <= start_s < stop_s:
        raise FecgError(f"the stretch to plot must lie between 0 and {analysis.duration_s:g} s")
    figure, (strip, abdominal, fetal) = pyplot.subplots(3, figsize=(11, 7), layout="constrained")
    _draw_rates(strip, analysis)
    strip.axvspan(start_s, stop_s, ymax=0.03, color="black", label="ECG below")
    strip.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False)

    unit = analysis.info.unit.replace("uV", "µV")
    stretch = analysis.waveform[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)].view(np.recarray)
    beats = analysis.beats
    shown = beats.reliable & (beats.time_s >= start_s) & (beats.time_s <= stop_s)
    panels = (abdominal, "abdominal", "maternal", MATERNAL), (fetal, "fetal", "fetal", FETAL)
    for axes, signal, heart, colour in panels:
        axes.plot(stretch.time_s, stretch[signal], color=FETAL if axes is fetal else "0.2", linewidth=0.8)
        times_s = beats.time_s[shown & (beats.heart == heart)]
        axes.plot(times_s, [0.96] * len(times_s), "v", color=colour, transform=axes.get_xaxis_transform())
        axes.set(xlim=(start_s, stop_s), ymargin=0.15, ylabel=f"{signal.capitalize()} ECG, {unit}")
    if np.isnan(stretch.fetal).all():
        fetal.text(0.5, 0.5, "No fetal signal found here", transform=fetal.transAxes, ha="center")
        fetal.set_yticks([])
    fetal.sharex(abdominal)
    fetal.set_xlabel("Time, s. Triangles mark reliable beats: the mother's above, the fetus's below.")
    return figure


def _draw_rates(axes: Axes, analysis: "Analysis") -> None:
    rates = analysis.rates
    axes.plot(rates.time_s, rates.fetal_bpm, color=FETAL, label="fetal")
    axes.plot(rates.time_s, rates.maternal_bpm, color=MATERNAL, linewidth=0.9, label="maternal")
    if rates.irregular.any():
        marked = rates[rates.irregular].view(np.recarray)
        axes.plot(marked.time_s, marked.fetal_bpm, ".", color="#cc79a7", label="irregular: mean rate")
    gaps, whole_height = np.isnan(rates.fetal_bpm), axes.get_xaxis_transform()
    axes.fill_between(
        rates.time_s, 0, 1, where=gaps, color="0.9", transform=whole_height, label="no fetal rate"
    )
    known = np.concatenate([PAPER_BPM, rates.fetal_bpm + 5, rates.fetal_bpm - 5, rates.maternal_bpm - 5])
    axes.set(
        xlim=(0, analysis.duration_s), ylim=(np.nanmin(known), np.nanmax(known)), ylabel="Heart rate, bpm"
    )
    axes.grid(color="0.85")
