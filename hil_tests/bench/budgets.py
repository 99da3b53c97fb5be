"""Holds a result to a host's budgets."""

from collections.abc import Iterator

from boards.host import Budgets
from edge.engine.engine import MAX_LEADS
from edge.models.registry import DEFAULT_MODEL
from hil_tests.bench.result import Bench, Trial
from hil_tests.verdict.check import Check

LEAST_F1 = 97.0  # on all leads of the simulation, where a sound install misses next to nothing
STEPS_FOR_A_PERCENTILE = 100
EMULATED = "emulated"

_Figure = tuple[str, float | None, float | None, str]
"""Its name, its value, its budget, and why the value may be missing."""


def check_budgets(bench: Bench, budgets: Budgets) -> list[Check]:
    """An emulator's times and memory are its own, so under one only accuracy is checked."""
    checks = []
    for trial in bench.trials:
        # The simulation on eight leads is only reported: a host is judged by what was asked for.
        reported = bench.simulated and trial.leads == MAX_LEADS
        for name, value, limit, why_not in () if reported else _figures(trial, budgets):
            if limit is not None:
                value, why_not = (None, EMULATED) if bench.machine.emulated else (value, why_not)
                checks.append(Check(trial.name, name, value, limit, note=why_not if value is None else ""))
        if bench.simulated and trial.model == DEFAULT_MODEL and trial.leads > 1:
            checks.append(Check(trial.name, "F1", trial.f1, LEAST_F1, "at least"))
    return checks


def _figures(trial: Trial, budgets: Budgets) -> Iterator[_Figure]:
    if live := trial.live:
        yield "worst delay, s", live.delay_s.worst if live.delay_s else None, budgets.delay_s, "no beats"
        yield "missed deadlines", live.missed_deadlines, budgets.missed_deadlines, ""
        yield "% of a core", live.cpu_percent, budgets.cpu_percent, ""
        yield "peak memory, MB", trial.memory_mb, budgets.memory_mb, ""
        yield "start-up, s", trial.startup_s, budgets.startup_s, ""
        if trial.model == DEFAULT_MODEL:
            yield "daemon / engine", live.daemon_ratio, budgets.daemon_ratio, "not measured"
        return
    yield "step p99, ms", trial.step_ms.p99, budgets.step_p99_ms, ""
    if trial.model == DEFAULT_MODEL:
        yield "network / baseline", trial.network_ratio, budgets.network_ratio, ""
        whole = budgets.one_lead_ratio if trial.leads == 1 else budgets.leads_ratio
        yield "engine / baseline", trial.engine_ratio, whole, ""
        tail = trial.step_ms.p99 / trial.step_ms.p50 if trial.steps >= STEPS_FOR_A_PERCENTILE else None
        yield "step p99 / p50", tail, budgets.tail_ratio, "too few steps"
