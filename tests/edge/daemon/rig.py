"""What the tests of the daemon, its sinks and its commands share."""

import csv
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from edge.results import RATE_HZ, Beat, Rate, Results, Trace
from edge.sinks.sink import Run
from firmware_bridge.blocks import Block, StreamInfo

REPOSITORY = Path(__file__).parents[3]
INFO = StreamInfo(500.0, ("a", "b"))
STARTED = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)
RUN = Run("belt", "steady", INFO, STARTED, None, lambda note: None)
PATIENCE_S = 90


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


class Clock:
    def __init__(self):
        self.now = 1000.0

    def __call__(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


class Belt:
    """A source on a pretended clock. Its script is ("signal" | "silence", seconds) and functions to call."""

    name, info = "belt", INFO

    def __init__(self, clock, *script, packet=25):
        self.clock, self.script, self.packet, self.closed = clock, script, packet, False

    def __iter__(self):
        index = 0
        for step in self.script:
            if callable(step):
                step()
            elif step[0] == "signal":
                for _ in range(round(step[1] * 500 / self.packet)):
                    self.clock.sleep(self.packet / 500)
                    yield Block(index, ramp(index, self.packet), battery_percent=80)
                    index += self.packet
            else:
                for _ in range(round(step[1] * 2)):
                    self.clock.sleep(0.5)
                    index += 250
                    yield Block(index, ramp(index, 0))

    def close(self):
        self.closed = True


def ramp(index, count):
    return np.arange(index, index + count)[:, None] % 1000 * np.array([1.0, -1.0])


def steady_second(second):
    """A second of results from a heart that beats at 120 whatever happens."""
    return Results(
        beats=tuple(Beat(second + at, "fetal", 0.9, True, 0.5) for at in (0.1, 0.6)),
        rates=tuple(Rate(second + at, 120.0, 70.0, 0.9) for at in (0, 0.25, 0.5, 0.75)),
        traces=(Trace(second * RATE_HZ, np.full(RATE_HZ, 10.0 + second), np.full(RATE_HZ, 1.5)),),
    )


class Steady:
    """Stands in for the engine, with its cadence and lag, where a test is about what surrounds it."""

    model_name = "steady"

    def __init__(self, on_step=None):
        self.on_step, self.seconds, self.end_s, self.pushes = on_step, 0, 0.0, 0

    def push(self, block):
        self.pushes += 1
        self.end_s = block.end_index / 500
        return self._until(self.end_s - 2)

    def flush(self):
        return self._until(self.end_s)

    def _until(self, time_s):
        steps = [steady_second(second) for second in range(self.seconds, int(time_s))]
        self.seconds += len(steps)
        if steps and self.on_step:
            self.on_step()
        parts = ("beats", "rates", "traces")
        return Results(*(tuple(item for step in steps for item in getattr(step, part)) for part in parts))


class Collector:
    def __init__(self):
        self.run, self.updates, self.closed = None, [], False

    def open(self, run):
        self.run = run

    def write(self, update):
        self.updates.append(update)

    def close(self):
        self.closed = True


def environment(**extra):
    """Cut off from this machine's service manager, display and bus."""
    hidden = ("NOTIFY_SOCKET", "JOURNAL_STREAM", "DISPLAY", "WAYLAND_DISPLAY", "FORCE_COLOR")
    inherited = {name: value for name, value in os.environ.items() if name not in hidden}
    return inherited | {"PYTHONPATH": str(REPOSITORY)} | extra


@contextmanager
def started(*arguments, env=None, **options):
    """`fecg` as a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    command = [sys.executable, "-m", "edge.cli", *map(str, arguments)]
    with subprocess.Popen(command, env=environment(**env or {}), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(*arguments, **options):
    with started(*arguments, **options) as process:
        out, err = process.communicate(timeout=3 * PATIENCE_S)
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def save_table(path, samples, rate_hz=500):
    """A recording as a user's own script might write it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    names = ["time (s)", *(f"lead {number + 1} (uV)" for number in range(samples.shape[1]))]
    rows = np.column_stack([np.arange(len(samples)) / rate_hz, samples])
    np.savetxt(path, rows, "%.3f", ",", header=",".join(names), comments="")
    return path
