"""What an analysis was made from. Its summary keeps this, so that a batch can tell what is done already."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from edge.runs import SavedRun


@dataclass(frozen=True)
class Options:
    model: str
    backend: str | None = None
    leads: str | None = None
    rate_hz: float | None = None
    unit: str | None = None


def full_path(path: Path) -> Path:
    """A link is not followed, as the files that go with a recording lie beside the link."""
    return path.resolve() if path.name == ".." else path.parent.resolve() / path.name


def provenance(path: Path, name: str, options: Options) -> dict[str, Any]:
    """`files` has the size and time of change of the recording's files, and of a model file."""
    path = full_path(path)
    beside = [path.parent / f"{path.stem}{suffix}" for suffix in (".hea", ".dat", ".mat")]
    files = dict.fromkeys([path, *beside, path / "raw.dat", Path(options.model)])
    stats = [file.stat() for file in files if file.is_file()]
    stamps = [f"{stat.st_size}:{stat.st_mtime_ns}" for stat in stats]
    return {"path": str(path), "name": name, **asdict(options), "files": stamps}


def request(recording: dict[str, Any]) -> str:
    """The same for two analyses of one path with the same options."""
    return json.dumps([recording.get(key) for key in ("path", *(field.name for field in fields(Options)))])


def is_current(run: SavedRun, recording: dict[str, Any], model_sha256: str | None) -> bool:
    """Whether a run for the same request is finished, and neither its files nor its model have changed."""
    same_model = run.model_sha256 in (None, model_sha256)
    return run.complete and same_model and (run.recording or {}).get("files") == recording["files"]
