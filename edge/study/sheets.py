"""The CSV files that sum up a batch."""

import csv
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from edge.runs.outputs import whole_file
from edge.runs.text import escape_text, quoted, unescape_text

VERSION = 1
MAX_HEADING = 10_000  # characters
STUDY_COLUMNS = (
    *("recording", "status", "duration_s", "leads", "with_rate_percent", "fetal_bpm", "maternal_bpm"),
    *("main_reason", "irregular_percent", "baseline_bpm", "stv_ms", "accelerations", "decelerations"),
    *("best_lead", "fetal_to_noise", "fetal_uv", "maternal_uv", "noise_uv", "mains_uv", "unit"),
    *("model", "folder", "source", "error", "version", "model_sha256"),
    *("participant", "week", "started", "origin", "movements"),
    *("lowest_bpm", "last_bpm", "last_before_end_s", "under_110_s", "over_160_s"),
    *("hearts", "heart_changes", "second_with_rate_percent", "second_fetal_bpm", "second_baseline_bpm"),
    *("second_stv_ms", "second_accelerations", "second_decelerations"),
    *("interference_uv", "interference_period_s"),
    *("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "corrections", "struck_s", "seen", "findings"),
)
SCORE_COLUMNS = (
    *("recording", "f1", "sensitivity", "ppv", "shown_percent", "wrong_percent", "timing_error_ms"),
    *("interval_error_ms", "irregular_reference_percent", "hits", "false", "missed"),
    *("source", "error", "version"),
)

Cell = str | float | None
Row = Mapping[str, Cell]


def _heading(path: Path) -> list[str]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            line = file.readline(MAX_HEADING)
        return next(csv.reader([line], delimiter=delimiter_of(line)))
    except (OSError, csv.Error):
        return []


def delimiter_of(heading: str) -> str:
    """A spreadsheet parts its cells by whichever of these its language prefers."""
    return max(",;\t", key=heading.count)


def is_sheet(path: Path) -> bool:
    """Whether a file is a table of recordings, ours or a study's own, and so no recording."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    columns = {name.strip().lower() for name in _heading(path)}
    return "recording" in columns and bool(columns & {"status", "f1", "participant", "week"})


def sheet_paths(out: Path, stem: str) -> Iterator[Path]:
    return (out / (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv") for number in itertools.count(1))


def is_ours(path: Path) -> bool:
    """Whether a release of ours wrote this file, perhaps before the table had all of today's columns."""
    heading = _heading(path)
    if "version" not in heading:
        return False
    last = heading.index("version") + 1
    return tuple(heading[:last]) in (STUDY_COLUMNS[:last], SCORE_COLUMNS[:last])


def sheet_path(out: Path, stem: str, columns: Sequence[str]) -> Path:
    """`out/STEM.csv`, or `STEM-2.csv` and so on if that file is the user's own or has columns of theirs."""
    return next(
        path
        for path in sheet_paths(out, stem)
        if not path.exists() or (is_ours(path) and {*map(unescape_text, _heading(path))} <= {*columns})
    )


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
        value = round(value, 3) if value == 0 or abs(value) >= 1 else float(f"{value:.4g}")
    return "" if value is None else str(value)
