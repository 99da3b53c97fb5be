"""The picture of an `Analysis`."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

PAPER_BPM = (50, 210)  # a cardiotocograph's paper; the axis grows to hold any rate beyond it
FETAL, SECOND, MATERNAL = "#0b5c8a", "#00876c", "#b5651d"


def plot_analysis(
    rates: np.recarray,
    second_bpm: Floats,
    beats: np.recarray,
    waveform: np.recarray,
    unit: str,
    start_s: float,
    stop_s: float,
) -> Figure:
    """Made by pyplot, so that a notebook shows it and `pyplot.show()` opens it."""
    figure, (strip, abdominal, fetal) = pyplot.subplots(3, figsize=(11, 7), layout="constrained")
    _draw_rates(strip, rates, second_bpm)
    strip.set_xlim(0, len(waveform) / RATE_HZ)
    strip.axvspan(start_s, stop_s, ymax=0.03, color="black", label="ECG below")
    strip.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)

    unit = unit.replace("uV", "µV")
    stretch = waveform[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)].view(np.recarray)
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


def _draw_rates(axes: Axes, rates: np.recarray, second_bpm: Floats) -> None:
    axes.plot(rates.time_s, rates.fetal_bpm, color=FETAL, label="fetal")
    if np.isfinite(second_bpm).any():
        axes.plot(rates.time_s, second_bpm, color=SECOND, label="second heart")
    axes.plot(rates.time_s, rates.maternal_bpm, color=MATERNAL, linewidth=0.9, label="maternal")
    if rates.irregular.any():
        marked = rates[rates.irregular].view(np.recarray)
        axes.plot(marked.time_s, marked.fetal_bpm, ".", color="#cc79a7", label="irregular: mean rate")
    gaps, whole_height = np.isnan(rates.fetal_bpm), axes.get_xaxis_transform()
    axes.fill_between(
        rates.time_s, 0, 1, where=gaps, color="0.9", transform=whole_height, label="no fetal rate"
    )
    hearts = np.concatenate([rates.fetal_bpm, second_bpm, rates.maternal_bpm])
    known = np.concatenate([PAPER_BPM, hearts + 5, hearts - 5])
    axes.set(ylim=(np.nanmin(known), np.nanmax(known)), ylabel="Heart rate, bpm")
    axes.grid(color="0.85")
