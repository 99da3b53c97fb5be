"""One picture that compares a study's recordings: a line for each, and a panel for each figure."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from edge.results import Reason
from edge.runs.outputs import whole_file

Summary = dict[str, Any]

LINE_INCHES = 0.24
MOST_NAMES = 150  # with more recordings the lines get thinner, and only some are named
NAME_LETTERS = 32
SHOWN_COLOUR = "#0b5c8a"
REASON_COLOURS = (
    "#d9d9d9",
    "#6b6b6b",
    "#d55e00",
    "#f0d442",
    "#cc79a7",
    "#f3c98b",
    "#a0a0a0",
    "#a8741a",
    "#9fd0ee",
    "#009e73",
    "#000000",
)
LEAD_MARKERS = "os^Dv<>p."
LEAD_PANELS = {
    "fetal_to_noise": "Fetal size over noise",
    "noise_uv": "Noise, {unit} RMS",
    "mains_uv": "Mains, {unit} RMS",
}


def draw_study(recordings: Sequence[tuple[str, Summary | None]], path: Path) -> None:
    """Takes each recording's name and its run's summary, or None if it was refused."""
    figure = study_figure(recordings)
    with whole_file(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # such a letter of a name is drawn as a box
        figure.savefig(file, format="png", dpi=110)


def study_figure(recordings: Sequence[tuple[str, Summary | None]]) -> Figure:
    count = len(recordings)
    figure = Figure(figsize=(12, 2 + LINE_INCHES * min(count, MOST_NAMES)), layout="constrained")
    panels = figure.subplots(1, 1 + len(LEAD_PANELS), sharey=True, width_ratios=[2, *[1] * len(LEAD_PANELS)])
    summaries = {line: summary for line, (_, summary) in enumerate(recordings) if summary}
    named = range(0, count, -(-count // MOST_NAMES))

    _draw_shares(panels[0], summaries)
    for line in set(named) - summaries.keys():
        panels[0].text(1, line, "refused", va="center", style="italic", color="0.35")
    panels[0].set_yticks(named, [_short(recordings[line][0]) for line in named], parse_math=False)
    panels[0].set_ylim(count - 0.5, -0.5)

    calibrated = any(summary["unit"] == "uV" for summary in summaries.values())
    unit = "uV" if calibrated or not summaries else "counts"
    labels = Counter(lead["lead"] for one in summaries.values() for lead in one.get("lead_figures", []))
    named_leads = sorted(label for label, _ in labels.most_common(len(LEAD_MARKERS) - 1))
    for axes, (key, title) in zip(panels[1:], LEAD_PANELS.items(), strict=True):
        _draw_leads(axes, summaries, named_leads, key, unit if key.endswith("_uv") else None)
        axes.set_title(title.format(unit=unit.replace("uV", "µV")), loc="left", fontsize="medium")
    legend = {
        label: mark for axes in panels for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if legend:
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=7, frameon=False)
    return figure


def _short(name: str) -> str:
    name = name.encode(errors="replace").decode()
    half = NAME_LETTERS // 2
    return name if len(name) <= NAME_LETTERS else f"{name[:half]}…{name[-half:]}"


def _draw_shares(axes: Axes, summaries: dict[int, Summary]) -> None:
    parts = [
        ("fetal rate shown", SHOWN_COLOUR, [one["fetal"]["share_with_rate"] for one in summaries.values()])
    ]
    for number, reason in enumerate(Reason):
        shares = [one["share_without_rate"].get(reason, 0) for one in summaries.values()]
        parts.append((reason.replace("_", " "), REASON_COLOURS[number % len(REASON_COLOURS)], shares))
    left = np.zeros(len(summaries))
    for label, colour, shares in parts:
        if any(shares):
            axes.barh(list(summaries), widths := 100 * np.array(shares), left=left, color=colour, label=label)
            left = left + widths
    axes.set_xlim(0, 100)
    axes.set_title("Time with a fetal rate, and why there is none, %", loc="left", fontsize="medium")


def _draw_leads(
    axes: Axes, summaries: dict[int, Summary], named: list[str], key: str, unit: str | None
) -> None:
    """A mark for each lead. Sizes in another unit than the panel's are left out, and their line says so."""
    points: dict[int, list[tuple[float, int]]] = {}
    for line, summary in summaries.items():
        if unit and summary["unit"] != unit:
            axes.text(
                0.03, line, "uncalibrated", transform=axes.get_yaxis_transform(), va="center", color="0.35"
            )
            continue
        for lead in summary.get("lead_figures", []):
            if lead[key]:
                number = named.index(lead["lead"]) if lead["lead"] in named else len(named)
                points.setdefault(number, []).append((lead[key], line))
    for number, marks in sorted(points.items()):
        style = f"C{number}{LEAD_MARKERS[number]}"
        label = _short([*named, "other leads"][number]).replace("$", r"\$")
        axes.plot(*zip(*marks, strict=True), style, label=label, markersize=5, alpha=0.85)
    axes.tick_params(axis="y", length=0)
    if not points:
        axes.set_xticks([])
        axes.text(0.5, 0.5, "none measured", transform=axes.transAxes, ha="center", color="0.35")
        return
    values = [value for marks in points.values() for value, _ in marks]
    low, high = min(values) / 2, max(values) * 2
    axes.set(xscale="log", xlim=(low, high))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.92")
