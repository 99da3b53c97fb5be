"""Analyses one recording here and on each emulated processor, and compares the beats."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.models.backends import BACKENDS
from edge.results import Beat
from edge.runs import open_run
from hil_tests.rig.signals import RigSignal, beats_found
from hil_tests.verdict.check import Check
from hil_tests.verdict.machine import Machine, this_machine
from hil_tests.verdict.markdown import table
from hil_tests.verdict.stored import from_json

CPUS = ("cortex-a53", "cortex-a72")  # the Pi Zero 2 W's and the Pi 4's
SAME_WITHIN_S = 0.001  # half a sample
LEAST_F1 = 95.0  # or finding no beats on either side would count as agreeing


@dataclass(frozen=True)
class Emulated:
    machine: Machine
    backend: str
    beats: int
    differing: int
    largest_shift_ms: float
    f1: float


@dataclass(frozen=True)
class Aarch64:
    machine: Machine
    """The host, whose beats are the reference."""
    signal_s: float
    runs: tuple[Emulated, ...]


def compare_with_host(cache: Path, signal: RigSignal) -> Aarch64:
    runs = []
    with tempfile.TemporaryDirectory(prefix="fecg-aarch64-") as name:
        recording = signal.save(Path(name, "signal"))
        here = {backend: _analyse(Path(sys.executable), recording, backend, "host") for backend in BACKENDS}
        for cpu in CPUS:
            python = cache / cpu / "python"
            machine = from_json(Machine, _run(python, "-m", "hil_tests.verdict.machine"), python)
            for backend in BACKENDS:
                there = _analyse(python, recording, backend, cpu)
                ours, theirs = (list(open_run(run).beats()) for run in (here[backend], there))
                f1 = signal.f1(beats_found(there)) or 0.0
                runs.append(Emulated(machine, backend, len(theirs), *differences(ours, theirs), f1))
    return Aarch64(this_machine(), signal.duration_s, tuple(runs))


def differences(ours: Sequence[Beat], theirs: Sequence[Beat]) -> tuple[int, float]:
    """How many beats of either list lack their like in the other, and the largest shift of the rest in ms."""
    unmatched, largest_s = 0, 0.0
    for one, other in ((ours, theirs), (theirs, ours)):
        for beat in one:
            alike_s = np.array(
                [b.time_s for b in other if (b.heart, b.reliable) == (beat.heart, beat.reliable)]
            )
            shift_s = float(np.abs(alike_s - beat.time_s).min(initial=np.inf))
            unmatched += shift_s > SAME_WITHIN_S
            largest_s = largest_s if shift_s > SAME_WITHIN_S else max(largest_s, shift_s)
    return unmatched, 1000 * largest_s


def check_runs(result: Aarch64) -> list[Check]:
    checks = []
    for run in result.runs:
        subject = f"{run.machine.cpu}, {run.backend}"
        checks.append(Check(subject, "beats that differ", run.differing, 0))
        checks.append(Check(subject, "F1", run.f1, LEAST_F1, "at least"))
    return checks


def describe(result: Aarch64) -> str:
    rows = [
        (
            f"{r.machine.cpu}{', emulated' * r.machine.emulated}",
            r.backend,
            r.beats,
            r.differing,
            r.largest_shift_ms,
            r.f1,
        )
        for r in result.runs
    ]
    return (
        f"Fetal and maternal beats in {result.signal_s:g} s of simulation, "
        f"against {result.machine.architecture}.\n"
        "This shows correctness only: it says nothing about speed.\n\n"
        + table(("Processor", "Back end", "Beats", "That differ", "Largest shift, ms", "F1"), rows)
    )


def _analyse(python: Path, recording: Path, backend: str, where: str) -> Path:
    print(f"Analysing on {where} with {backend}", file=sys.stderr, flush=True)
    out = recording.with_name(f"{where}-{backend}")
    _run(python, "-m", "edge.cli", "analyze", str(recording), "--out", str(out), "--backend", backend)
    return out / recording.name


def _run(python: Path, *arguments: str) -> str:
    done = subprocess.run([python, *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        said = done.stderr.strip().rpartition("\n")[2].removeprefix("error: ")
        raise FecgError(f"{python} {' '.join(arguments[:3])} failed ({done.returncode}): {said}")
    return done.stdout
