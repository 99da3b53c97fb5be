"""Computers that run the monitor, as data: what each is allowed to spend. docs/benchmarks.md lists the keys.

These are budgets, which a benchmark on that computer is held to. None of them is a measurement.
"""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from boards.reading import read_profile

FORMAT_VERSION = 1
DEFAULT_HOST = "generic"
TARGETS_HOST = "targets"  # no machine is recognised as it
BUILT_IN = Path(__file__).with_name("hosts")


@dataclass(frozen=True)
class Budgets:
    """Upper limits. One that is None is not checked."""

    step_p99_ms: float | None = None
    delay_s: float | None = None
    missed_deadlines: float | None = None
    cpu_percent: float | None = None
    memory_mb: float | None = None
    startup_s: float | None = None
    network_ratio: float | None = None
    """Times the baseline, as are the next two. All five ratios bind the default model only."""
    one_lead_ratio: float | None = None
    leads_ratio: float | None = None
    tail_ratio: float | None = None
    """The 99th percentile of a step's time over its median."""
    daemon_ratio: float | None = None
    """The CPU time of the live daemon over that of its own engine."""


@dataclass(frozen=True)
class Host:
    name: str
    description: str
    budgets: Budgets
    models: tuple[str, ...] = ()
    """A machine is this host if its model's name begins with one of these."""


def host_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load_host(name_or_path: str) -> Host:
    path = BUILT_IN / f"{name_or_path}.toml" if name_or_path in host_names() else Path(name_or_path)
    if path.suffix.lower() != ".toml":
        raise FecgError(
            f"{name_or_path}: no such host. Choose one of {', '.join(host_names())}, or a .toml file."
        )
    return read_profile(path, "host", "docs/benchmarks.md", FORMAT_VERSION, _parse)


def recognise_host(model: str) -> Host:
    hosts = map(load_host, host_names())
    return next((host for host in hosts if model.startswith(host.models)), None) or load_host(DEFAULT_HOST)


def _parse(name: str, table: dict[str, Any]) -> Host:
    description, models = table.pop("description", name), table.pop("models", [])
    budgets = table.pop("budgets", None)
    if not isinstance(budgets, dict) or not budgets:
        raise ValueError("it needs a [budgets] table")
    if not isinstance(models, list) or not all(isinstance(text, str) for text in (description, *models)):
        raise ValueError("description must be text, and models a list of texts")
    if unknown := [*table, *(budgets.keys() - {field.name for field in fields(Budgets)})]:
        raise ValueError(f"{unknown[0]} is not a key here")
    for key, value in budgets.items():
        if type(value) not in (int, float) or not 0 <= value < math.inf:
            raise ValueError(f"budgets.{key} must be a number from 0 up, not {value!r}")
    return Host(name, description, Budgets(**budgets), tuple(models))
