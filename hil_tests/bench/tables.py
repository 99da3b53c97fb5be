"""A result in words and tables."""

from boards.host import Host
from edge.models.registry import DEFAULT_MODEL
from hil_tests.bench.result import Bench, Spread, Trial
from hil_tests.bench.targets import targets_table
from hil_tests.verdict.check import figure
from hil_tests.verdict.markdown import Cell, table


def describe(bench: Bench, stages: bool = True) -> str:
    parts = [f"{bench.machine}\nPlayed: {bench.signal}, through {bench.link}."]
    if bench.machine.emulated:
        parts.append("This machine is emulated: its times say nothing about real hardware.")
    parts += ["CPU ms for 4 s of signal:", _totals(bench.trials)]
    if stages:
        parts += ["CPU ms for a step, once a second (p50 / p99 / worst):", _stages(bench.trials)]
    parts += ["The whole daemon:", _daemon(bench.trials)]
    if targets := targets_table(bench):
        parts += ["The project's own targets, which bind only under `--host targets`:", targets]
    return "\n\n".join(parts)


def host_row(bench: Bench, host: Host, passed: bool) -> list[Cell] | None:
    """The default model's line in the docs' table of hosts; None unless it was also run live."""
    trials = [trial for trial in bench.trials if trial.model == DEFAULT_MODEL]
    live = next((trial for trial in trials if trial.live), None)
    if not live or not live.live:
        return None
    replay = next(t for t in trials if (t.backend, t.leads, t.live) == (live.backend, live.leads, None))
    figures = replay.step_ms.p50, replay.step_ms.p99, live.live.cpu_percent, live.memory_mb, live.startup_s
    return [f"`{host.name}`", bench.machine.name, *figures, str(live.climate), "pass" if passed else "FAIL"]


def _totals(trials: tuple[Trial, ...]) -> str:
    rows = [
        (
            trial.name,
            trial.baseline_ms,
            trial.network_ms,
            f"1/{figure(1 / trial.network_ratio)}" if trial.network_ratio else None,
            trial.engine_ms,
            trial.engine_ratio,
            _f1(trial),
            trial.analyze_hours,
        )
        for trial in trials
        if not trial.live
    ]
    heading = (
        "Run",
        "Baseline",
        "Network",
        "Of baseline",
        "Engine",
        "Of baseline",
        "F1",
        "Analyze, h a minute",
    )
    return table(heading, rows)


def _stages(trials: tuple[Trial, ...]) -> str:
    """A table for each model and back end, with a column for each of its runs."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(", ".join(filter(None, (trial.model, trial.backend))), []).append(trial)
    tables = []
    for title, group in groups.items():
        rows: list[list[Cell]] = [
            [stage, *(_spread(trial.stages_ms.get(stage)) for trial in group)] for stage in group[0].stages_ms
        ]
        rows.append(["whole step", *(_spread(trial.step_ms) for trial in group)])
        rows.append(["first step, learning", *(trial.learning_ms for trial in group)])
        tables.append(table([title, *(trial.name.removeprefix(f"{title}, ") for trial in group)], rows))
    return "\n\n".join(tables)


def _daemon(trials: tuple[Trial, ...]) -> str:
    """Of the live runs; without any, what the replays show of it."""
    heading = (
        "Run",
        "Delay, s",
        "Missed",
        "% of a core",
        "Of its engine",
        "MB",
        "Start, s",
        "F1",
        "Temperature",
    )
    rows = []
    for trial in [trial for trial in trials if trial.live] or trials:
        live = trial.live
        paced: tuple[Cell, ...] = (None,) * 4
        if live:
            paced = _spread(live.delay_s), live.missed_deadlines, live.cpu_percent, live.daemon_ratio
        rows.append((trial.name, *paced, trial.memory_mb, trial.startup_s, _f1(trial), str(trial.climate)))
    return table(heading, rows)


def _f1(trial: Trial) -> Cell:
    return None if trial.f1 is None else f"{trial.f1:.1f}"


def _spread(spread: Spread | None) -> Cell:
    return None if spread is None else f"{spread.p50:.2f} / {spread.p99:.2f} / {spread.worst:.2f}"
