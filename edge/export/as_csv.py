"""A run as CSV tables. A missing value is an empty cell."""

import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from edge.export.signals import NOT_LIVE, Waveforms, has_uterine, signals_of
from edge.runs import EventKind, SavedRun
from edge.runs.outputs import whole_file
from edge.runs.text import escape_text, quoted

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
    yield _write_rows(folder / f"{run.name}-events.csv", ("time_s", "kind", "note"), _event_rows(run))
    if has_uterine(run):
        rows = ((row.time_s, row.activity) for row in run.uterine())
        yield _write_rows(folder / f"{run.name}-uterine.csv", ("time_s", "activity"), rows)


def _event_rows(run: SavedRun) -> Iterator[Row]:
    if run.origin in NOT_LIVE:
        yield 0.0, run.origin, NOT_LIVE[run.origin]
    for event in run.events():
        is_number = event.kind == EventKind.CLOCK_SET
        yield event.time_s, event.kind, event.note if is_number else escape_text(event.note)


def _line(row: Row) -> str:
    return ",".join("" if cell is None else quoted(str(cell)) for cell in row) + "\n"


def _write_rows(path: Path, heading: Row, rows: Iterable[Row]) -> Path:
    with whole_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        text.write(_line(heading))
        text.writelines(map(_line, rows))
    return path


def _write_signals(path: Path, signals: Waveforms) -> Path:
    info = signals.info
    row_format = "%.6f" + ",%.10g" * info.leads + "\n"
    with whole_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        heading = ["time (s)", *(escape_text(f"{label} ({info.unit})") for label in info.labels)]
        text.write(_line(heading))
        for block in signals.blocks():
            times_s = np.arange(block.first_index, block.end_index) / info.rate_hz
            values = np.column_stack([times_s, block.samples]).ravel().tolist()
            text.write((row_format * len(times_s) % tuple(values)).replace("nan", ""))
    return path
