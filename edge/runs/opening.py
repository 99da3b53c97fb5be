"""Finds and opens run folders."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.results import RATE_HZ
from edge.runs import corrections, layout
from edge.runs.checking import check_summary
from edge.runs.reader import MAX_SUMMARY_BYTES, SavedRun
from edge.runs.waveform import count_frames
from firmware_bridge.recordings.zipped import unpacked


def open_run(folder: Path | str, corrections_path: Path | None = None) -> SavedRun:
    """Open a run, finished or not. Raises `FecgError` if it is no run, is damaged or is of a newer format.

    Args:
        folder: A folder that `fecg analyze` or `fecg monitor` wrote, or the phone's zip of one.
        corrections_path: Where its corrections are kept; by default in the folder, or beside the zip.

    Example:
        >>> open_run("out/a01").summary()["fetal"]["median_bpm"]
    """
    corrections_path = corrections_path or corrections.path_for(Path(folder))
    folder = unpacked(Path(folder))
    path = folder / layout.SUMMARY
    if not folder.exists():
        raise FecgError(f"{folder}: no such run folder.")
    if not path.is_file():
        raise FecgError(
            f"{folder}: not a run folder, as it has no {layout.SUMMARY}. "
            "Name a folder that `fecg monitor` or `fecg analyze` wrote."
        )
    try:
        if path.stat().st_size > MAX_SUMMARY_BYTES:
            raise ValueError("too large")
        return _from_summary(folder, json.loads(path.read_bytes()), corrections_path)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise FecgError(f"{path}: damaged, or not written by fecg. Analyse the recording again.") from error


def list_runs(root: Path | str) -> list[SavedRun]:
    """The run folders directly inside `root`, newest first. Links and whatever is no run are left out.

    Args:
        root: The folder given to `--out`. If it does not exist there are no runs.

    Example:
        >>> [run.headline() for run in list_runs("runs")]
    """
    root = Path(root)
    dated = []
    for folder in root.iterdir() if root.is_dir() else ():
        try:
            if folder.is_dir() and not folder.is_symlink():
                run = open_run(folder)
                dated.append((run.started.timestamp() if run.started else folder.stat().st_mtime, run))
        except (FecgError, OSError):
            continue
    return [run for _, run in sorted(dated, key=lambda pair: (pair[0], pair[1].name), reverse=True)]


def _from_summary(folder: Path, stored: dict[str, Any], corrections_path: Path) -> SavedRun:
    if stored["format"] != layout.FORMAT:
        raise ValueError(stored["format"])
    if stored["version"] > layout.VERSION:
        raise FecgError(
            f"{folder}: written in run format {stored['version']}, and this fecg reads up to "
            f"{layout.VERSION}. Upgrade fecg-edge."
        )
    check_summary(stored, folder / layout.SUMMARY)
    duration_s = float(stored["duration_s"])
    if not stored["complete"]:
        duration_s = max(duration_s, count_frames(folder) / RATE_HZ)
    return SavedRun(
        folder=folder,
        source=stored["source"],
        model=stored["model"],
        unit=stored["unit"],
        started=datetime.fromisoformat(stored["started"]) if stored["started"] else None,
        duration_s=duration_s,
        complete=stored["complete"],
        _stored=stored,
        corrections_path=corrections_path,
    )
