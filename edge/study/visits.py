"""Which recordings a batch has: those in subfolders, and each run once, whether it is a folder or a zip."""

import hashlib
import json
import os
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from boards.errors import FecgError
from edge.runs import layout
from edge.runs.reader import MAX_SUMMARY_BYTES
from edge.study.sheets import is_sheet
from firmware_bridge.recordings import find_recordings
from firmware_bridge.recordings.raw_record import SIGNAL_NAME
from firmware_bridge.recordings.zipped import SUFFIX as ZIP

HEAD_BYTES = 2**16  # some seconds of signal, which no two recordings share
NOT_REAL = ("demo", "replay")
"""The origins of runs that are no visit of a wearer."""
_DAMAGED = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    RuntimeError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
)


class RunIdentity(NamedTuple):
    fingerprint: str
    """The same for every copy of a run, even for one that was made before the run ended."""
    wearer: str
    """Its participant and week. Runs that differ in these are two, even if their signal is the same."""
    duration_s: float


def recordings_in(path: Path) -> list[Path]:
    return [one for one in find_recordings([path]) if not is_sheet(one)]


def recordings_below(folder: Path) -> list[Path]:
    """At any depth. Links, hidden folders and what was exported into a run's folder are not followed.

    A folder that cannot be read is listed itself, so that it is refused by name.
    """
    found: list[Path] = []
    tree = os.walk(folder, onerror=lambda error: found.append(Path(error.filename)))
    for parent, folders, files in tree:
        is_run = layout.RAW_HEADER in files or {layout.SUMMARY, layout.RATES} <= set(files)
        folders[:] = [] if is_run else sorted(name for name in folders if not name.startswith("."))
        try:
            found += recordings_in(Path(parent))
        except FecgError as error:  # or it merely holds no recording
            found += [Path(parent)] * isinstance(error.__context__, OSError)
    return list(dict.fromkeys(found))


def run_of(path: Path) -> Path | None:
    """The run folder or zip that a recording's path names, if it names one."""
    if path.suffix.lower() == ZIP and path.is_file():
        return path
    folder = path.parent if path.name == layout.RAW_HEADER else path
    return folder if os.path.isfile(folder / layout.SUMMARY) else None  # noqa: PTH113  # it never raises


def identify(path: Path) -> RunIdentity | None:
    """None if it is no run, or is too damaged to tell. A zip is not unpacked."""
    if (run := run_of(path)) is None:
        return None
    with suppress(*_DAMAGED), ExitStack() as stack:
        folder: Path | zipfile.Path = run
        if run.is_file():
            archive = stack.enter_context(zipfile.ZipFile(run))
            (name,) = (name for name in archive.namelist() if PurePosixPath(name).name == layout.SUMMARY)
            folder = zipfile.Path(archive, name.removesuffix(layout.SUMMARY))
        with (folder / layout.SUMMARY).open("rb") as summary, (folder / SIGNAL_NAME).open("rb") as signal:
            stored, head = json.loads(summary.read(MAX_SUMMARY_BYTES)), signal.read(HEAD_BYTES)
        fingerprint = hashlib.sha256(json.dumps(stored["started"]).encode() + head).hexdigest()
        wearer = f"{stored.get('participant') or '-'}, week {stored.get('pregnancy_week') or '-'}"
        return RunIdentity(fingerprint, wearer, float(stored["duration_s"]))
    return None


def once_each(paths: Iterable[Path]) -> dict[Path, list[Path]]:
    """Each recording with its other copies. The longest copy stands for a run, and a folder for a zip."""
    copies: dict[object, list[tuple[float, bool, Path]]] = {}
    for path in paths:
        run = identify(path)
        rank = -run.duration_s if run else 0, not path.is_dir(), path
        copies.setdefault((run.fingerprint, run.wearer) if run else path, []).append(rank)
    ranked = ([path for *_, path in sorted(group)] for group in copies.values())
    return {kept: others for kept, *others in ranked}
