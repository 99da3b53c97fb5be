"""Plays a signal through a virtual board into the real daemon, in a process of its own."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from boards.errors import FecgError
from edge.runs import list_runs
from firmware_bridge.blocks import Block, StreamInfo
from hil_tests.rig.child import readings
from hil_tests.rig.reading import Reading
from hil_tests.rig.sensors import Climate, Sensors
from hil_tests.virtual.board import NO_FAULTS, VirtualBoard
from hil_tests.virtual.faults import Faults

LEAD_S = 30.0  # of signal: more than the engine's warm-up, and than any outage that it must be led across
PATIENCE_S = 300.0  # the slowest model, learning on the slowest host


class Playable(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def info(self) -> StreamInfo: ...

    def blocks(self, laps: int) -> Iterator[Block]: ...


@dataclass(frozen=True)
class Watched:
    run: Path
    startup_s: float
    """From starting the process until it had the board's first samples and an engine."""
    began_at: float
    """When a board in real time took its first sample, on the clock of the readings."""
    learnt: Reading
    """The first with results."""
    steady: list[Reading]
    last: Reading
    climate: Climate

    @property
    def warm_up(self) -> list[dict[str, float]]:
        """The steps up to the one that learns, which is the first to pass through every stage."""
        stages = [len(step) for step in self.learnt.steps]
        return self.learnt.steps[: stages.index(max(stages)) + 1]

    @property
    def steps(self) -> list[dict[str, float]]:
        """All the others."""
        return [step for reading in (self.learnt, *self.steady) for step in reading.steps][
            len(self.warm_up) :
        ]

    @property
    def engine_ms(self) -> float:
        """What the engine spent on them, in its stages and between."""
        warm_up_ms = sum(sum(step.values()) for step in self.warm_up)
        return 1000 * [self.learnt, *self.steady][-1].engine_s - warm_up_ms


class _Leashed:
    """A source that keeps just ahead of the daemon, whose memory would else be that of a queue of signal."""

    def __init__(self, signal: Playable, laps: int, lead_s: float) -> None:
        self.name, self.info = signal.name, signal.info
        self._blocks = signal.blocks(laps)
        self._lead_s = self._allowed_s = lead_s
        self._moved = threading.Condition()

    def __iter__(self) -> Iterator[Block]:
        for block in self._blocks:
            with self._moved:
                while block.first_index > self._allowed_s * self.info.rate_hz:
                    self._moved.wait()
            yield block

    def follow(self, reached_s: float) -> None:
        with self._moved:
            self._allowed_s = max(self._allowed_s, reached_s + self._lead_s)
            self._moved.notify()

    def close(self) -> None:
        self.follow(math.inf)


def watch(
    signal: Playable,
    model: str,
    backend: str | None,
    out: Path,
    *,
    live: bool = False,
    laps: int = 1,
    faults: Faults = NO_FAULTS,
    wire: tuple[str, str] | None = None,
    stages: bool = True,
    progress: Callable[[float], None] = lambda signal_s: None,
) -> Watched:
    """In real time if `live`, and otherwise as fast as the daemon takes it. `out` gets the run's folder.

    Without `stages` the readings hold no steps and no beats, which over days would be hundreds of megabytes.
    """
    source = _Leashed(signal, laps, math.inf if live else LEAD_S)
    sensors, taken, began_at = Sensors(), [], math.inf
    earlier_s = reached_s = 0.0
    with VirtualBoard(source, faults=faults, speed=1 if live else math.inf, wire=wire) as board:
        launched_at = time.monotonic()
        with (
            closing(source),
            closing(
                readings("monitor" if stages else "soak", board.port, out, model, backend, PATIENCE_S)
            ) as child,
        ):
            for reading in child:
                sensors.sample()
                if (
                    played_s := board.time_s
                ):  # it trails the clock by up to a tick, so the least is the truest
                    began_at = min(began_at, time.monotonic() - played_s)
                if reading:
                    taken.append(reading)
                    if not reading.signal_s:  # a new engine, which counts from its own start
                        earlier_s = reached_s
                    reached_s = earlier_s + reading.signal_s
                    source.follow(reached_s)
                    progress(reached_s)
    if len(taken) < (4 if live else 3):
        raise FecgError(f"{signal.name}: the daemon ended before any step could be timed. Play more signal.")
    ready, learnt, *steady, last = taken
    run = list_runs(out)[0].folder
    return Watched(run, ready.at - launched_at, began_at, learnt, steady, last, sensors.climate)


def watch_analysis(
    recording: Path, duration_s: float, model: str, backend: str | None, out: Path
) -> tuple[Reading, Reading]:
    """`fecg analyze` as it is ready to work, and as all is saved."""
    ready, last = filter(
        None, readings("analyze", str(recording), out, model, backend, PATIENCE_S + duration_s)
    )
    return ready, last
