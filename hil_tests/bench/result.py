"""What a benchmark finds. These fields are the keys of bench.json."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hil_tests.rig.sensors import Climate
from hil_tests.verdict.machine import Machine


@dataclass(frozen=True)
class Spread:
    mean: float
    p50: float
    p99: float
    worst: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        return cls(float(np.mean(values)), *np.percentile(values, [50, 99, 100]).tolist())


@dataclass(frozen=True)
class LiveFigures:
    """What only a run in real time shows."""

    delay_s: Spread | None
    """From the sample of a fetal beat to that beat's result; None if no beat was tracked."""
    missed_deadlines: int
    cpu_percent: float
    daemon_ratio: float | None = None
    """The CPU time of all the daemon's threads over that of its engine, in these same seconds."""


@dataclass(frozen=True)
class Trial:
    """One model on one back end, at one pace. Milliseconds are CPU time."""

    model: str
    backend: str | None
    leads: int
    steps: int
    step_ms: Spread
    stages_ms: dict[str, Spread]
    learning_ms: float
    """The first step, which is in none of the other times."""
    engine_ms: float
    """For 4 s of signal, as are the next two."""
    network_ms: float | None
    baseline_ms: float
    memory_mb: float
    startup_s: float
    f1: float | None
    climate: Climate
    live: LiveFigures | None
    model_sha256: str | None = None
    analyze_hours: float | None = None
    """Of signal that `fecg analyze` does in a minute of CPU time."""

    def __post_init__(self) -> None:
        if not (self.baseline_ms > 0 and self.step_ms.p50 > 0):
            raise ValueError("a time is not above zero")

    @property
    def name(self) -> str:
        return trial_name(self.model, self.backend, self.leads, self.live is not None)

    @property
    def engine_ratio(self) -> float:
        return self.engine_ms / self.baseline_ms

    @property
    def network_ratio(self) -> float | None:
        return None if self.network_ms is None else self.network_ms / self.baseline_ms


def trial_name(model: str, backend: str | None, leads: int, live: bool) -> str:
    return ", ".join(filter(None, [model, backend, f"{leads} lead{'s' * (leads > 1)}", "live" * live]))


@dataclass(frozen=True)
class Bench:
    machine: Machine
    signal: str
    """Names what was played, closely enough to tell whether two results can be compared."""
    simulated: bool
    link: str
    trials: tuple[Trial, ...]
