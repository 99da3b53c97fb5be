"""The loss curves of a run, as a table and a picture."""

import csv
from pathlib import Path

from matplotlib.figure import Figure


def write_curves(curve: list[dict[str, float]], title: str, folder: Path) -> None:
    """Write `loss.csv` and `loss.png`."""
    if not curve:
        return
    with (folder / "loss.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, list(curve[0]))
        table.writeheader()
        table.writerows(curve)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for term in list(curve[0])[1:]:
        axes.plot([row["step"] for row in curve], [row[term] for row in curve], label=term)
    positive = all(value > 0 for row in curve for value in row.values())
    axes.set(title=title, xlabel="step", ylabel="loss", yscale="log" if positive else "linear")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(folder / "loss.png")
