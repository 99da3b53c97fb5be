"""Who has seen a visit, and what they said. Marks are only ever added, and the last one counts."""

import json
import math
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from boards.errors import FecgError
from edge.runs.corrections import MAX_NAME
from edge.runs.events import MAX_NOTE, tidy_note
from edge.runs.files import replace_text
from edge.web.messages import Json

VERSION = 1
FILE = "seen.json"
GROWN_S = 2.0  # two analyses of one run may differ in length by less
_KEYS = {"seen": bool, "who": str, "comment": str, "at": str, "duration_s": int | float}


def _path(visit: Path) -> Path:
    return visit / FILE if visit.is_dir() else visit.with_name(f"{visit.name}.{FILE}")


def read_marks(visit: Path) -> list[Json]:
    """Of a run folder, a zip or a recording, oldest first."""
    path = _path(visit)
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] > VERSION:
            raise FecgError(f"{path}: written by a newer fecg. Upgrade fecg-edge.")
        if not all(isinstance(mark[key], kind) for mark in stored["marks"] for key, kind in _KEYS.items()):
            raise ValueError(path)
        for mark in stored["marks"]:
            datetime.fromisoformat(mark["at"])
            json.dumps(mark, allow_nan=False)
        return list(stored["marks"])
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError, RecursionError):
        raise FecgError(f"{path}: damaged. Mend it, or move it away.") from None


def add_mark(visit: Path, asked: Json) -> None:
    """From what a page sent. Its `duration_s` is how much of the run there was to see."""
    seen, who, comment = asked.get("seen"), asked.get("who"), asked.get("comment", "")
    duration_s = asked.get("duration_s") or 0
    if not (isinstance(who, str) and 0 < len(tidy_note(who)) <= MAX_NAME):
        raise FecgError(f"A mark needs the reader's name, of at most {MAX_NAME} characters.")
    if not (isinstance(comment, str) and len(comment) <= MAX_NOTE):
        raise FecgError(f"A comment must be text of at most {MAX_NOTE} characters.")
    if not (isinstance(seen, bool) and isinstance(duration_s, int | float) and 0 <= duration_s < math.inf):
        raise FecgError('Send JSON such as {"seen": true, "who": "Ana", "comment": "Rang her."}.')
    at = datetime.now().astimezone().isoformat(timespec="milliseconds")
    mark = {
        "seen": seen,
        "who": tidy_note(who),
        "comment": tidy_note(comment),
        "at": at,
        "duration_s": duration_s,
    }
    _write(visit, [*read_marks(visit), mark])


def says_seen(marks: list[Json], duration_s: float) -> bool:
    """A run that has grown since its last mark is unseen again."""
    return any(
        last["seen"] and duration_s < (last["duration_s"] or math.inf) + GROWN_S for last in marks[-1:]
    )


def is_seen(visit: Path, duration_s: float) -> bool:
    return says_seen(read_marks(visit), duration_s)


def carry(sources: Iterable[Path], folder: Path) -> None:
    """Gives a new analysis the marks of what it was made from and of its earlier analyses, each once."""
    own = read_marks(folder)
    marks = {json.dumps(mark): mark for visit in (folder, *sources) for mark in read_marks(visit)}
    if any(mark not in own for mark in marks.values()):
        _write(
            folder, sorted(marks.values(), key=lambda mark: datetime.fromisoformat(mark["at"]).timestamp())
        )


def _write(visit: Path, marks: list[Json]) -> None:
    replace_text(_path(visit), json.dumps({"version": VERSION, "marks": marks}, indent=2) + "\n")
