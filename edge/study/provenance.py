"""What an analysis was made from. Its summary keeps this, so that a batch can tell what is done already."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from edge.runs import SavedRun
from edge.study.visits import HEAD_BYTES, identify


@dataclass(frozen=True)
class Options:
    model: str
    backend: str | None = None
    leads: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    twins: bool | None = None


def full_path(path: Path) -> Path:
    """A link is not followed, as the files that go with a recording lie beside the link."""
    return path.resolve() if path.name == ".." else path.parent.resolve() / path.name


def provenance(path: Path, name: str, options: Options) -> dict[str, Any]:
    """`files` has the size and time of change of the recording's files, and of a model file."""
    path = full_path(path)
    files = dict.fromkeys([path, *_beside(path), path / "raw.dat", Path(options.model)])
    stats = [file.stat() for file in files if file.is_file()]
    stamps = [f"{stat.st_size}:{stat.st_mtime_ns}" for stat in stats]
    return {"path": str(path), "name": name, **asdict(options), "files": stamps, **_identity(path)}


def _beside(path: Path) -> list[Path]:
    return [path.parent / f"{path.stem}{suffix}" for suffix in (".hea", ".dat", ".mat")]


def _identity(path: Path) -> dict[str, str | None]:
    """Only a run has a `wearer`."""
    if run := identify(path):
        return {"fingerprint": run.fingerprint, "wearer": run.wearer}
    heads = hashlib.sha256()
    for file in dict.fromkeys([path, *_beside(path)]):
        if file.is_file() and file.suffix != ".hea":  # mending a header makes it no other recording
            with suppress(OSError), file.open("rb") as content:
                heads.update(content.read(HEAD_BYTES))
    return {"fingerprint": heads.hexdigest(), "wearer": None}


def subjects(recording: dict[str, Any]) -> set[str]:
    """Two analyses are of one recording if they share any of these. A run is known wherever it lies."""
    path = str(recording.get("path"))
    if "fingerprint" not in recording:  # made by an earlier release
        recording = _identity(Path(path))
    if not recording.get("wearer"):
        return {path}
    return {f"{recording['fingerprint']} {mark}" for mark in (path, recording["wearer"])}


def settings(recording: dict[str, Any]) -> str:
    """The same for two analyses with the same options."""
    return json.dumps([recording.get(field.name) for field in fields(Options)])


def is_current(run: SavedRun, recording: dict[str, Any], model_sha256: str | None) -> bool:
    """Whether an analysis of the recording is finished, and nothing that it was made from has changed."""
    made_from = run.recording or {}
    same_input = all(made_from.get(key) == recording[key] for key in ("files", "wearer"))
    return run.complete and same_input and run.model_sha256 in (None, model_sha256)


def latest(runs: Sequence[SavedRun]) -> list[SavedRun]:
    """One for each recording and set of options: a repeat would count twice in the study's statistics.

    `runs` come oldest first. The newest counts, but a part of a run never stands for the whole of it.
    """

    def whole_run_s(run: SavedRun) -> int:
        return round(run.duration_s) if (run.recording or {}).get("wearer") else 0

    kept: list[SavedRun] = []
    counted: set[tuple[str, str]] = set()
    for run in sorted((run for run in reversed(runs) if run.complete), key=whole_run_s, reverse=True):
        keys = {(one, settings(run.recording)) for one in subjects(run.recording)} if run.recording else set()
        if not keys & counted:
            kept.append(run)
        counted |= keys
    return kept
