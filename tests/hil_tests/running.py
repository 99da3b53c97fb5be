"""`python -m hil_tests` as a user runs it, and results made by hand."""

import subprocess
import sys
from dataclasses import replace

from hil_tests.bench.result import Bench, LiveFigures, Spread, Trial
from hil_tests.rig.sensors import Climate
from hil_tests.verdict.machine import Machine
from tests.edge.daemon.rig import environment

DESKTOP = Machine("", "Some CPU", "x86_64", 4, 8.0, "Linux", {"Python": "3.11"}, False, False, 0.1)
STEP = Spread(2.0, 2.0, 4.0, 5.0)
REPLAY = Trial(
    model="roinet-edge",
    backend="onnx",
    leads=4,
    steps=290,
    step_ms=STEP,
    stages_ms={"network": STEP},
    learning_ms=50.0,
    engine_ms=8.0,
    network_ms=0.25,
    baseline_ms=10.0,
    memory_mb=100.0,
    startup_s=1.0,
    f1=99.5,
    climate=Climate(61.0, ("under-voltage",)),
    live=None,
)
LIVE = replace(REPLAY, live=LiveFigures(Spread(2.0, 2.0, 3.0, 3.1), 0, 1.0))


def result(*trials, machine=DESKTOP):
    return Bench(machine, "300 s of simulation", True, "a virtual board", trials)


def failed(checks):
    return [check.name for check in checks if check.outcome == "FAIL"]


def hil_tests(*arguments, cwd):
    command = [sys.executable, "-m", "hil_tests", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True, check=False)
