"""Runs the soak, and then `fecg analyze` on two lengths of the same signal."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np

from boards.errors import FecgError
from edge.results import ROW_S
from edge.runs import EventKind, open_run
from edge.scoring import TOLERANCE_S, match_beats, match_rates
from edge.sinks.disk_watch import bytes_per_hour
from firmware_bridge.blocks import Floats
from hil_tests.rig.sensors import Climate
from hil_tests.rig.signals import beats_found
from hil_tests.rig.watch import Watched, watch, watch_analysis
from hil_tests.soak.course import PARTS, Course
from hil_tests.verdict.machine import Machine, this_machine

ROWS_AT_ONCE = 10_000
FEWEST_READINGS = 100  # for a count of open files, which dips whenever the cable is out


@dataclass(frozen=True)
class Part:
    """A tenth of the soak, or one whole analysis."""

    signal_s: float
    cpu_s: float
    peak_mb: float
    """Since the process began."""
    f1: float
    offset_ms: float | None
    """The median of found minus true beat times; None if none matched."""


@dataclass(frozen=True)
class Soak:
    machine: Machine
    model: str
    wall_s: float
    climate: Climate
    tenths: tuple[Part, ...]
    files_gained: float
    unplugs: int
    reconnections: int
    rows_missing: int
    shown_percent: float
    wrong_percent: float
    analyses: tuple[Part, ...]
    """Of one lap, and of ten."""
    irregular_marks: int = 0
    """The simulated heart is regular, so each is false."""


def require_room(course: Course, scratch: Path) -> None:
    needed = bytes_per_hour(course.lap.info.leads, course.lap.info.rate_hz) * course.duration_s / 3600
    if shutil.disk_usage(scratch).free < needed:
        raise FecgError(f"{scratch}: the soak needs {needed / 1e9:.1f} GB while it runs. Name another --out.")


def progress_of(course: Course) -> Callable[[float], None]:
    """Prints a line at each tenth."""
    told = 0

    def progress(signal_s: float) -> None:
        nonlocal told
        if (done := int(PARTS * signal_s / course.duration_s)) > told:
            told = done
            print(f"{signal_s / 3600:.2f} h of {course.duration_s / 3600:g}", file=sys.stderr, flush=True)

    return progress


def run_soak(course: Course, model: str, backend: str | None, scratch: Path) -> Soak:
    require_room(course, scratch)
    machine, faults, progress = this_machine(), course.faults, progress_of(course)
    with tempfile.TemporaryDirectory(prefix="fecg-soak-", dir=scratch) as name:
        folder = Path(name)
        watched = watch(
            course.lap,
            model,
            backend,
            folder,
            laps=course.laps,
            faults=faults,
            stages=False,
            progress=progress,
        )
        files = [reading.open_files for reading in watched.steady]
        tenth = max(FEWEST_READINGS, len(files) // PARTS)
        rows, shown, wrong = count_rates(watched.run, course.beats_s)
        events = Counter(event.kind for event in open_run(watched.run).events())
        return Soak(
            machine=machine,
            model=", ".join(filter(None, (Path(model).name, backend))),
            wall_s=watched.last.at - watched.learnt.at,
            climate=watched.climate,
            tenths=tenths_of(watched, beats_found(watched.run), course.heard_s, course.duration_s),
            files_gained=median(files[-tenth:]) - median(files[:tenth]),
            unplugs=len(faults.unplugs),
            reconnections=events[EventKind.LINK_BACK],
            irregular_marks=events[EventKind.IRREGULAR_RHYTHM],
            rows_missing=abs(round(course.duration_s / ROW_S) - rows),
            shown_percent=100 * shown / rows,
            wrong_percent=100 * wrong / max(shown, 1),
            analyses=tuple(_analyse(Course(course.lap, laps), model, backend, folder) for laps in (1, PARTS)),
        )


def tenths_of(watched: Watched, found_s: Floats, true_s: Floats, duration_s: float) -> tuple[Part, ...]:
    """The first begins once the engine has learnt. The last one's memory includes closing the run."""
    parts, before, length_s = [], watched.learnt, duration_s / PARTS
    for number in range(PARTS):
        start_s, stop_s = number * length_s, (number + 1) * length_s
        end = next((reading for reading in watched.steady if reading.signal_s >= stop_s), watched.steady[-1])
        found, true = (times[(times >= start_s) & (times < stop_s)] - start_s for times in (found_s, true_s))
        peak_mb = (watched.last if number == PARTS - 1 else end).peak_mb
        scores = _score(found, true, length_s)
        parts.append(Part(end.signal_s - before.signal_s, end.cpu_s - before.cpu_s, peak_mb, *scores))
        before = end
    return tuple(parts)


def _analyse(course: Course, model: str, backend: str | None, folder: Path) -> Part:
    print(f"Analysing {course.duration_s:.0f} s", file=sys.stderr, flush=True)
    recording = course.lap.save(folder / f"laps-{course.laps}", course.laps)
    out = folder / "analysed"
    ready, last = watch_analysis(recording, course.duration_s, model, backend, out)
    scores = _score(beats_found(out / recording.name), course.beats_s, course.duration_s)
    return Part(course.duration_s, last.cpu_s - ready.cpu_s, last.peak_mb, *scores)


def _score(found_s: Floats, true_s: Floats, duration_s: float) -> tuple[float, float | None]:
    padded_s = np.append(found_s, np.inf)
    offsets_s = padded_s[np.searchsorted(padded_s, true_s - TOLERANCE_S)] - true_s
    offsets_s = offsets_s[offsets_s <= TOLERANCE_S]
    offset_ms = 1000 * float(np.median(offsets_s)) if len(offsets_s) else None
    return match_beats(found_s, true_s, duration_s).f1, offset_ms


def count_rates(run: Path, true_s: Floats) -> tuple[int, int, int]:
    """Rows, rates shown and rates wrong."""
    rates, rows, shown, wrong = open_run(run).rates(), 0, 0, 0
    while some := list(islice(rates, ROWS_AT_ONCE)):
        score = match_rates(some, true_s)
        rows, shown, wrong = rows + len(some), shown + score.shown, wrong + score.wrong
    return rows, shown, wrong
