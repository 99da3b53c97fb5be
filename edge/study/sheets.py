"""The CSV files that sum up a batch."""

import csv
import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from edge.runs.outputs import whole_file
from edge.runs.text import escape_text, quoted, unescape_text

VERSION = 1
STUDY_COLUMNS = (
    *("recording", "status", "duration_s", "leads", "with_rate_percent", "fetal_bpm", "maternal_bpm"),
    *("main_reason", "irregular_percent", "baseline_bpm", "stv_ms", "accelerations", "decelerations"),
    *("best_lead", "fetal_to_noise", "fetal_uv", "maternal_uv", "noise_uv", "mains_uv", "unit"),
    *("model", "folder", "source", "error", "version", "model_sha256"),
)
SCORE_COLUMNS = (
    *("recording", "f1", "sensitivity", "ppv", "shown_percent", "wrong_percent", "timing_error_ms"),
    *("interval_error_ms", "irregular_reference_percent", "hits", "false", "missed"),
    *("source", "error", "version"),
)

Cell = str | float | None
Row = Mapping[str, Cell]


def _has_heading(path: Path, columns: Sequence[str]) -> bool:
    heading = ",".join(columns).encode()
    try:
        with path.open("rb") as file:
            return file.readline(len(heading) + 2).rstrip() == heading
    except OSError:
        return False


def is_sheet(path: Path) -> bool:
    """Whether a file is one of these tables, and so no recording."""
    is_csv = path.suffix == ".csv" and path.is_file()
    return is_csv and any(_has_heading(path, columns) for columns in (STUDY_COLUMNS, SCORE_COLUMNS))


def sheet_path(out: Path, stem: str, columns: Sequence[str]) -> Path:
    """`out/STEM.csv`, or `STEM-2.csv` and so on if that file is the user's own or has other columns now."""
    paths = (out / (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv") for number in itertools.count(1))
    return next(path for path in paths if not path.exists() or _has_heading(path, columns))


def write_sheet(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    cells = ([_cell({**row, "version": VERSION}.get(column)) for column in columns] for row in rows)
    lines = [",".join(line) + "\n" for line in (map(_cell, columns), *cells)]
    with whole_file(path) as file:
        file.write("".join(lines).encode(errors="replace"))


def read_sheet(path: Path) -> list[dict[str, str]]:
    """No rows if there is no such file."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        rows = csv.DictReader(file, restval="")
        return [{key: unescape_text(cell) for key, cell in row.items() if key} for row in rows]


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        # A record named 100 keeps its name, so that a program can join this table to another.
        return quoted(value if value[:1].isdigit() else escape_text(value))
    if isinstance(value, float):
        value = round(value, 3) if value == 0 or abs(value) >= 1 else float(f"{value:.3g}")
    return "" if value is None else str(value)
