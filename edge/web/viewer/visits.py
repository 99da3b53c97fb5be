"""The table of visits that `fecg view` opens on."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from boards.errors import FecgError
from edge.runs import SavedRun, corrections, layout, open_run, wording
from edge.web.messages import Json, saved_run_json
from edge.web.viewer.seen import read_marks, says_seen
from edge.web.viewer.strip import StripPanel
from firmware_bridge.recordings.zipped import unpack

WORK_S = 0.3  # of one answer, on runs whose figures must be worked out from their tables; the rest wait
SKETCH_COLUMNS = 120


@dataclass(frozen=True)
class VisitFiles:
    path: Path
    """A run folder, a zip or a recording. Its seen marks and corrections belong to this."""
    run: Path | None
    """The run folder or zip with its results. None for a recording that has not been analysed."""


class VisitTable:
    def __init__(self, visits: Callable[[], dict[str, VisitFiles]], single: bool) -> None:
        """`visits` looks afresh at each call. `single` is true when one visit was named, and no folder."""
        self._visits, self._single = visits, single
        self._rows: dict[VisitFiles, tuple[object, Json]] = {}
        self._listed: dict[str, VisitFiles] = {}

    def table(self) -> Json:
        """A row that is `pending` gets its figures in a later answer."""
        self._listed = self._visits()
        rows = {name: self._row(visit, work=False) for name, visit in self._listed.items()}
        until_s = time.monotonic() + WORK_S
        for name in sorted(rows, key=lambda name: rows[name].get("started") or "", reverse=True):
            if rows[name].get("pending") and time.monotonic() < until_s:
                rows[name] = self._row(self._listed[name], work=True)
        marked = [_marked(row, self._listed[name]) | {"name": name} for name, row in rows.items()]
        _flag_copies(marked)
        return {"visits": marked, "single": self._single}

    def find(self, name: str) -> VisitFiles | None:
        return self._listed.get(name) or self._visits().get(name)

    def _row(self, visit: VisitFiles, work: bool) -> Json:
        if visit.run is None:
            return {"finding": "A recording. It is analysed when it is opened."}
        files = visit.run, visit.run / layout.RATES, corrections.path_for(visit.path)
        stamp = [*map(_stamp, files), _stamp(visit.run / layout.SUMMARY)]
        if work or self._rows.get(visit, [None])[0] != stamp:
            try:
                with _opened(visit, tables=work) as run:
                    row = _facts(run, visit) | {"rank": (bool(run.recording), stamp[1] or (0, 0))}
                    row |= _figures(run) if work or run.has_figures else {"pending": True}
            except (FecgError, OSError) as error:
                row = {"trouble": str(error)}
            self._rows[visit] = stamp, row
        return self._rows[visit][1]


def sketch(visit: VisitFiles) -> Json:
    """The whole run's rates, thinned for a small trace."""
    with _opened(visit, tables=True) as run:
        return StripPanel(run).between(0, run.duration_s, SKETCH_COLUMNS)


@contextmanager
def _opened(visit: VisitFiles, tables: bool) -> Iterator[SavedRun]:
    """A zip's signal stays packed: a study's zips would fill the disk."""
    if visit.run is None:
        raise FecgError(f"{visit.path}: not analysed yet.")
    corrections_path = corrections.path_for(visit.path)
    if not visit.run.is_file():
        yield open_run(visit.run, corrections_path=corrections_path)
        return
    with tempfile.TemporaryDirectory(prefix="fecg-view-") as scratch:
        unpack(visit.run, Path(scratch), (".json", ".jsonl", ".csv") if tables else (".json", ".jsonl"))
        try:
            yield open_run(scratch, corrections_path=corrections_path)
        except FecgError as error:
            raise FecgError(str(error).replace(scratch, str(visit.run))) from None


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_mtime_ns, stat.st_size


def _facts(run: SavedRun, visit: VisitFiles) -> Json:
    """Rows of the same `identity` are one visit, analysed on the same leads."""
    made_from = run.recording or {"wearer": run.started}
    # A recording's own date tells nothing apart: anonymous files often share one.
    origin = run.started if made_from.get("wearer") else made_from.get("path", visit.path)
    identity = f"{origin} {run.participant} {run.duration_s:.0f} {run.labels}"
    return saved_run_json(run) | {"identity": identity, "corrections": len(run.corrections)}


def _figures(run: SavedRun) -> Json:
    """Of two hearts, each figure is the lower one, but for decelerations. `asides` go under the figures."""
    summary = run.summary()
    hearts = [heart | heart["measures"] for _, heart in wording.hearts(summary)]

    def of_both(key: str, pick: Callable[[list[float]], float] = min, digits: int = 0) -> float | None:
        values = [len(value) if isinstance(value := heart[key], list) else value for heart in hearts]
        known = [value for value in values if value is not None]
        return round(pick(known), digits) if known else None

    return {
        **{key: of_both(key) for key in ("baseline_bpm", "lowest_bpm", "last_bpm", "accelerations")},
        "decelerations": of_both("decelerations", max),
        "stv_ms": of_both("stv_ms", digits=1),
        "with_rate_min": round(summary["fetal"]["with_rate_s"] / 60, 1),
        "asides": {
            "with_rate_min": wording.percent(summary["fetal"]["share_with_rate"]),
            "baseline_bpm": "changed" * any(heart["baseline_changes"] for heart in hearts),
            "lowest_bpm": "or lower" * any(heart["unseen_dips"] for heart in hearts),
        },
        "finding": next(iter(run.findings()), "" if hearts else "No fetal rate at any time."),
        "two_hearts": len(hearts) > 1,
    }


def _marked(row: Json, visit: VisitFiles) -> Json:
    try:
        marks = read_marks(visit.path)
    except (FecgError, OSError) as error:
        return row | {"seen": False, "marks": [], "trouble": str(error)}
    return row | {"seen": says_seen(marks, row.get("duration_s") or 0), "marks": marks}


def _flag_copies(rows: list[Json]) -> None:
    """Of a run's zip, folder and analyses, the one that readers worked on counts, or the newest analysis."""
    first: dict[str, Json] = {}
    known = (row for row in rows if "identity" in row)
    ranked = sorted(known, key=lambda row: (row["corrections"], len(row["marks"]), row.pop("rank")))
    for row in reversed(ranked):
        row["copy"] = first.setdefault(row.pop("identity"), row) is not row
