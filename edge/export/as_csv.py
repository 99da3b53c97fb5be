"""A run as CSV tables. A missing value is an empty cell."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from edge.export.signals import Signals, signals_of
from edge.runs import SavedRun
from edge.runs.outputs import whole_file

Row = Sequence[object]


def export_csv(run: SavedRun, folder: Path) -> Iterator[Path]:
    """Yields each file once it is written."""
    for signals in signals_of(run):
        yield _write_signals(folder / f"{run.name}-{signals.name}.csv", signals)
    yield _write_rows(
        folder / f"{run.name}-beats.csv",
        ("time_s", "heart", "confidence", "reliable", "interval_s"),
        ((b.time_s, b.heart, b.confidence, int(b.reliable), b.interval_s) for b in run.beats()),
    )
    yield _write_rows(
        folder / f"{run.name}-rates.csv",
        ("time_s", "fetal_bpm", "maternal_bpm", "quality", "reason"),
        ((r.time_s, r.fetal_bpm, r.maternal_bpm, r.quality, r.reason) for r in run.rates()),
    )
    yield _write_rows(
        folder / f"{run.name}-events.csv",
        ("time_s", "kind", "note"),
        ((event.time_s, event.kind, _as_text(event.note)) for event in run.events()),
    )


def _write_rows(path: Path, heading: Row, rows: Iterable[Row]) -> Path:
    with whole_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        table = csv.writer(text, lineterminator="\n")
        table.writerow(heading)
        table.writerows(rows)
    return path


def _write_signals(path: Path, signals: Signals) -> Path:
    info = signals.info
    row_format = "%.6f" + ",%.10g" * info.leads + "\n"
    with whole_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        heading = ["time (s)", *(f"{_as_text(label)} ({info.unit})" for label in info.labels)]
        csv.writer(text, lineterminator="\n").writerow(heading)
        for block in signals.blocks():
            times_s = np.arange(block.first_index, block.end_index) / info.rate_hz
            values = np.column_stack([times_s, block.samples]).ravel().tolist()
            text.write((row_format * len(times_s) % tuple(values)).replace("nan", ""))
    return path


def _as_text(words: str) -> str:
    """A spreadsheet would run these as a formula."""
    return f"'{words}" if words.startswith(("=", "+", "-", "@")) else words
