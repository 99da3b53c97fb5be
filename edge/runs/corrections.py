"""A reader's corrections to a run: a log that is only ever appended to, a line of JSON for each.

No line is rewritten, and an undo is one more line. So two pages cannot overwrite each other, and two logs
of one recording can be merged. `corrected.py` applies them.
"""

import json
import secrets
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.morphology import Marks
from edge.runs import layout
from edge.runs.events import tidy_note
from edge.runs.files import AppendFile
from edge.runs.tables import TORN, is_torn, read_lines
from firmware_bridge.recordings.zipped import is_zipped_run, unpacked

VERSION = 1
MAX_NAME = 80  # characters
STRIKES = ("artefact", "mother")
NEEDS = {
    **dict.fromkeys(STRIKES, ("start_s", "stop_s")),
    "checked": ("start_s", "stop_s", "beats_s"),
    "add_beat": ("time_s",),
    "remove_beat": ("time_s",),
    "move_beat": ("time_s", "to_s"),
    "caliper": ("time_s", "marks"),
    "undo": ("target",),
}
"""The kinds of correction, and the fields that each has."""


@dataclass(frozen=True)
class Correction:
    """The fields that its kind does not have stand at their defaults."""

    id: str
    at: str
    """When it was made, in ISO 8601."""
    who: str
    kind: str
    heart: str = "fetal"
    """Or "second"."""
    note: str = ""
    start_s: float = 0.0
    stop_s: float = 0.0
    time_s: float = 0.0
    to_s: float = 0.0
    beats_s: tuple[float, ...] = ()
    """The beats that the reader saw in a checked stretch, which a new analysis cannot then change."""
    marks: dict[str, float | None] | None = None
    """The fields of `Marks`, for the long average that holds `time_s`."""
    target: str = ""
    """The `id` of what is undone."""

    @classmethod
    def made(cls, request: Mapping[str, Any], who: object, end_s: float) -> "Correction":
        """From what a page sent. Raises `FecgError` in words to show the reader."""
        at = datetime.now(UTC).isoformat(timespec="milliseconds")
        return cls._checked({**request, "id": secrets.token_hex(8), "at": at, "who": who}, end_s)

    @classmethod
    def from_line(cls, line: str) -> "Correction":
        stored = json.loads(line)
        if stored["version"] > VERSION:
            raise FecgError(f"it is of version {stored['version']}, which needs a newer fecg-edge")
        return cls._checked(stored, layout.MAX_DURATION_S)

    def line(self) -> str:
        names = ("id", "at", "who", "kind", "heart", "note", *NEEDS[self.kind])
        return json.dumps({"version": VERSION} | {name: getattr(self, name) for name in names}) + "\n"

    @classmethod
    def _checked(cls, given: Mapping[str, Any], end_s: float) -> "Correction":
        kind, who, heart = given.get("kind"), given.get("who"), given.get("heart", "fetal")
        if not isinstance(kind, str) or kind not in NEEDS:
            raise FecgError(f"A correction's kind must be one of {', '.join(NEEDS)}.")
        if not isinstance(who, str) or not 0 < len(tidy_note(who)) <= MAX_NAME:
            raise FecgError(f"A correction needs the reader's name, of at most {MAX_NAME} characters.")
        if heart not in ("fetal", "second"):
            raise FecgError('A correction\'s heart must be "fetal" or "second".')
        names = ("id", "at", "note", *NEEDS[kind])
        values = {name: _field(name, given.get(name, ""), end_s) for name in names}
        one = cls(kind=kind, who=tidy_note(who), heart=heart, **values)
        times_s = (one.start_s, *one.beats_s, one.stop_s)
        if "stop_s" in values and (one.start_s >= one.stop_s or any(a > b for a, b in pairwise(times_s))):
            raise FecgError("A stretch must end after it starts, and hold its beats in order.")
        return one


def _field(name: str, value: Any, end_s: float) -> Any:
    if name == "beats_s" and isinstance(value, list):
        return tuple(_field("time_s", time_s, end_s) for time_s in value)
    if name == "marks" and isinstance(value, dict) and value.keys() == {one.name for one in fields(Marks)}:
        return value
    if name in ("start_s", "stop_s", "time_s", "to_s"):
        if type(value) not in (int, float) or not 0 <= value <= end_s:
            raise FecgError(f"A correction's {name} must be a time in seconds, within the run.")
        return round(float(value), 4)
    if name in ("beats_s", "marks") or not isinstance(value, str):
        raise FecgError(f"A correction's {name} is missing, or of the wrong kind.")
    return tidy_note(value)


def path_for(run: Path) -> Path:
    """Where the corrections of a run folder, a zip or a recording are kept: in a folder, beside a file."""
    return run / layout.CORRECTIONS if run.is_dir() else run.with_name(f"{run.name}.{layout.CORRECTIONS}")


def read_logs(paths: Iterable[Path]) -> list[Correction]:
    """Every entry once, in the order of the files and of their lines."""
    advice = "Mend or remove that line; the other corrections then hold."
    lines = (
        one for path in dict.fromkeys(paths) for one in read_lines(path, Correction.from_line, "", advice)
    )
    return list({one.id: one for one in lines}.values())


def in_force(log: list[Correction]) -> tuple[Correction, ...]:
    """Without the undos and what they undid. An undo can itself be undone."""
    undone = set()
    for one in reversed(log):
        if one.kind == "undo" and one.id not in undone:
            undone.add(one.target)
    return tuple(one for one in log if one.kind != "undo" and one.id not in undone)


def append(path: Path, corrections: Iterable[Correction]) -> None:
    """In one write, which the system does not mix with another process's."""
    try:
        with closing(AppendFile(path)) as log:
            last = path.read_text("utf-8-sig", "replace").rpartition("\n")[2]
            ending = last and (TORN if is_torn(last) else "\n")
            log.append("".join([ending, *(one.line() for one in corrections)]).encode())
            log.sync()
    except OSError as error:
        raise FecgError(f"{path}: the correction was not saved: {error.strerror}.") from None


def _zipped_log(source: Path) -> list[Path]:
    """A zip is unpacked only if it holds a log, since a batch may go through thousands."""
    if not is_zipped_run(source) or not zipfile.is_zipfile(source):
        return []
    with zipfile.ZipFile(source) as archive:
        holds_log = any(name.endswith(layout.CORRECTIONS) for name in archive.namelist())
    return [unpacked(source) / layout.CORRECTIONS] if holds_log else []


def carry(sources: Iterable[Path], folder: Path) -> None:
    """Gives a new analysis the corrections of what it was made from, and of its earlier analyses.

    Args:
        sources: Run folders, zips or recordings. Those without corrections are passed over.
        folder: The new run folder. What it has already is not added again.
    """
    paths = [path for one in sources for path in (*_zipped_log(one), path_for(one))]
    known = {one.id for one in read_logs([path_for(folder)])}
    if new := [one for one in read_logs(paths) if one.id not in known]:
        append(path_for(folder), new)
