"""The soak of several wearings: between them the belt lies on a table, and goes on sending."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.core.wear import IDLE_S
from edge.runs import EventKind, SavedRun, list_runs
from edge.scoring import match_beats
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import open_recording
from hil_tests.rig.signals import RigSignal, beats_found, off_the_body, simulated
from hil_tests.rig.watch import watch
from hil_tests.soak.course import LONGEST_LAP_S, Course
from hil_tests.soak.measure import count_rates, progress_of, require_room
from hil_tests.verdict.machine import Machine, this_machine

SHORT_LAP_S = 120
SHORTEST_OFF_S = IDLE_S + SHORT_LAP_S
SHORTEST_CYCLE_S = SHORTEST_OFF_S + SHORT_LAP_S
OFF_SHARE = 1 / 6
LANDMARK_S, LANDMARK_SAMPLES = 40, 100  # a piece of a run's raw signal, by which it is placed in the lap


@dataclass(frozen=True)
class Days:
    """Each wearing is some laps on the body and some off it, with lead-off flags every second time."""

    worn: RigSignal
    off: RigSignal
    wearings: int
    worn_laps: int
    off_laps: int

    @property
    def name(self) -> str:
        return self.worn.name

    @property
    def info(self) -> StreamInfo:
        return self.worn.info

    @property
    def course(self) -> Course:
        return Course(self.worn, self.wearings * (self.worn_laps + self.off_laps))

    def blocks(self, laps: int) -> Iterator[Block]:
        flagged = replace(self.off, lead_off=np.ones_like(self.off.lead_off))
        for lap in range(laps):
            wearing, place = divmod(lap, self.worn_laps + self.off_laps)
            signal = self.worn if place < self.worn_laps else flagged if wearing % 2 else self.off
            for block in signal.blocks():
                yield replace(block, first_index=lap * len(signal.samples) + block.first_index)


@dataclass(frozen=True)
class Wearing:
    """One saved run, held against what was played."""

    duration_s: float
    complete: bool
    early_s: float
    """How long before the belt was put on it starts."""
    late_s: float
    """How long after the belt was taken off it ends."""
    reconnections: int
    f1: float
    shown_percent: float
    wrong_percent: float


@dataclass(frozen=True)
class WearingsSoak:
    machine: Machine
    model: str
    signal_s: float
    wall_s: float
    cpu_s: float
    wearings: int
    unplugs_each: int
    runs: tuple[Wearing, ...]
    peaks_mb: tuple[float, ...]
    """Since the process began, as each run had been closed."""
    open_files: tuple[int, ...]
    """The most during each run."""


def plan_days(duration_s: float, wearings: int) -> Days:
    cycle_s = duration_s / wearings
    lap_s = LONGEST_LAP_S if cycle_s * OFF_SHARE >= 2 * LONGEST_LAP_S else SHORT_LAP_S
    laps = round(cycle_s / lap_s)
    off_laps = max(math.ceil(SHORTEST_OFF_S / lap_s), round(OFF_SHARE * laps))
    worn = simulated(lap_s)
    return Days(worn, off_the_body(worn), wearings, laps - off_laps, off_laps)


def run_wearings(days: Days, model: str, backend: str | None, scratch: Path) -> WearingsSoak:
    course, machine = days.course, this_machine()
    require_room(course, scratch)
    with tempfile.TemporaryDirectory(prefix="fecg-soak-", dir=scratch) as name:
        out, progress = Path(name), progress_of(course)
        watched = watch(
            days, model, backend, out, laps=course.laps, faults=course.faults, stages=False, progress=progress
        )
        runs = tuple(_judge(run, days) for run in reversed(list_runs(out)))
    # A reading at 0 s is a new engine's first: the daemon makes one for each run and one for each wait.
    files, peaks_mb = [0], []
    for reading in watched.steady:
        if not reading.signal_s:
            files.append(0)
            peaks_mb.append(reading.peak_mb)
        files[-1] = max(files[-1], reading.open_files)
    return WearingsSoak(
        machine=machine,
        model=", ".join(filter(None, (Path(model).name, backend))),
        signal_s=course.duration_s,
        wall_s=watched.last.at - watched.learnt.at,
        cpu_s=watched.last.cpu_s,
        wearings=days.wearings,
        unplugs_each=days.worn_laps - 1,
        runs=runs,
        peaks_mb=(*peaks_mb[:-1:2], watched.last.peak_mb),
        open_files=tuple(files[::2]),
    )


def _judge(run: SavedRun, days: Days) -> Wearing:
    course, early_s = Course(days.worn, days.worn_laps), _early_s(run, days.worn)
    found_s = beats_found(run.folder) - early_s
    rows, shown, wrong = count_rates(run.folder, course.beats_s + early_s)
    return Wearing(
        duration_s=run.duration_s,
        complete=run.complete,
        early_s=early_s,
        late_s=run.duration_s - early_s - course.duration_s,
        reconnections=sum(event.kind == EventKind.LINK_BACK for event in run.events()),
        f1=match_beats(found_s, course.heard_s, course.duration_s).f1,
        shown_percent=100 * shown / max(rows, 1),
        wrong_percent=100 * wrong / max(shown, 1),
    )


def _early_s(run: SavedRun, lap: RigSignal) -> float:
    first = round(LANDMARK_S * lap.info.rate_hz)
    raw = np.full(first + LANDMARK_SAMPLES, np.nan)
    for block in open_recording(run.folder):
        if block.first_index >= len(raw):
            break
        raw[block.first_index : block.end_index] = block.samples[: len(raw) - block.first_index, 0]
    pieces = sliding_window_view(lap.samples[: 2 * first, 0], LANDMARK_SAMPLES)
    return (first - int(np.nansum(np.abs(pieces - raw[first:]), axis=1).argmin())) / lap.info.rate_hz
