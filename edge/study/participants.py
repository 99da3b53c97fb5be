"""The study's own table of recordings, participants and weeks, joined to the analyses."""

import csv
import json
from collections import defaultdict
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path

from boards.errors import FecgError
from edge.runs import Participant, layout
from edge.runs.files import replace_text
from edge.runs.text import unescape_text
from edge.study.sheets import delimiter_of

Listed = dict[str, str]
"""One row of the study's table, without its `recording`."""

KNOWN_COLUMNS = ("recording", "participant", "week")


def read_participants(path: Path) -> dict[str, Listed]:
    """Each row by its `recording`. The cells may be parted by commas, semicolons or tabs."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            delimiter = delimiter_of(file.readline())
            file.seek(0)
            heading, *lines = [*csv.reader(file, delimiter=delimiter)] or [[]]
    except (UnicodeDecodeError, csv.Error):
        raise FecgError(f"{path}: not a CSV file in UTF-8. Save it as “CSV UTF-8”.") from None
    columns = [name.lower() if name.lower() in KNOWN_COLUMNS else name for name in map(str.strip, heading)]
    if "recording" not in columns or any(name and columns.count(name) > 1 for name in columns):
        raise FecgError(f"{path}: its first line must name each column once, and one of them `recording`.")
    rows: dict[str, Listed] = {}
    for number, cells in enumerate(lines, 2):
        row = {name: unescape_text(cell.strip()) for name, cell in zip_longest(columns, cells, fillvalue="")}
        row.pop("", None)
        if not (recording := row.pop("recording", "")):
            continue
        try:
            _participant(row)
            if recording in rows:
                raise FecgError(f"{recording} is listed twice.")
        except FecgError as error:
            raise FecgError(f"{path}, line {number}: {error}") from None
        rows[recording] = row
    return rows


def _participant(row: Listed) -> Participant:
    week = row.get("week") or None
    return Participant.checked(row.get("participant"), int(week) if week and week.isdecimal() else week)


def match(
    rows: Mapping[str, Listed], names: Mapping[Path, str], copies: Mapping[Path, list[Path]]
) -> tuple[dict[Path, Listed], list[str]]:
    """The row of each recording that has one, and the rows that fit none.

    A row gives a recording's name in the study table, or the end of its path, with or without the suffix.
    """
    called: defaultdict[tuple[str, ...], set[Path]] = defaultdict(set)
    for path, name in names.items():
        called[name,].add(path)
        for copy in map(Path.absolute, [path, *copies[path]]):
            for parts in (copy.parts, (*copy.parent.parts, copy.stem)):
                for first in range(len(parts)):
                    called[parts[first:]].add(path)
    found: dict[Path, Listed] = {}
    unknown = []
    for recording, row in rows.items():
        paths = sorted(called[Path(recording.replace("\\", "/")).parts])
        if len(paths) > 1:
            raise FecgError(
                f"--participants: {recording} could be {paths[0]} or {paths[1]}. Give its folder too."
            )
        if not paths:
            unknown.append(recording)
        elif found.setdefault(paths[0], row) != row:
            raise FecgError(f"--participants: {paths[0]} is listed twice, under different names.")
    return found, unknown


def label(folder: Path, row: Listed) -> list[str]:
    """Writes a row into an analysis's summary. What the run carries stands; conflicts are returned."""
    path = folder / layout.SUMMARY
    stored = json.loads(path.read_bytes())
    made_from, listed, warnings = stored["recording"], _participant(row), []
    joined = []
    for key, value in (("participant", listed.code or None), ("pregnancy_week", listed.week)):
        if stored.get(key) is None or key in made_from.get("joined", ()):
            stored[key] = value
            joined.append(key)
        elif value not in (None, stored[key]):
            name = key.replace("_", " ")
            warnings.append(f"{made_from['path']}: its {name} is {stored[key]}, not {value} as listed.")
    if made_from.get("listed") != row:
        made_from |= {"listed": row, "joined": joined}
        replace_text(path, json.dumps(stored, indent=2) + "\n")
    return warnings
