"""The project's own targets: every benchmark prints them, and they bind only the host `targets`."""

from dataclasses import replace

from boards.host import TARGETS_HOST, load_host
from edge.models.registry import DEFAULT_MODEL
from hil_tests.bench.budgets import check_budgets
from hil_tests.bench.result import Bench
from hil_tests.verdict.check import Check, figure
from hil_tests.verdict.markdown import Cell, table

SHOWN = ("network / baseline", "engine / baseline", "daemon / engine", "peak memory, MB")
ONE_LEAD_AIM, LEADS_AIM = 0.5, 0.9  # of the baseline: beyond the engine's targets, and binding nowhere


def targets_table(bench: Bench) -> str | None:
    """None unless the default model was timed on a real machine."""
    budgets = load_host(TARGETS_HOST).budgets
    rows: list[tuple[Cell, ...]] = []
    for trial in (trial for trial in bench.trials if trial.model == DEFAULT_MODEL):
        for check in check_budgets(replace(bench, trials=(trial,)), budgets):
            if check.name in SHOWN and check.value is not None:
                limit, outcome = _number(check.limit), _outcome(check)
                if check.name == "engine / baseline":
                    aim = replace(check, limit=ONE_LEAD_AIM if trial.leads == 1 else LEADS_AIM)
                    limit, outcome = f"{limit}, aim {_number(aim.limit)}", f"{outcome}, aim {_outcome(aim)}"
                rows.append((trial.name, check.name, _number(check.value), limit, outcome))
    return table(("Run", "Figure", "Found", "Target", "Outcome"), rows) if rows else None


def _number(value: float) -> str:
    return f"1/{figure(1 / value)}" if 0 < value < 0.1 else figure(value)


def _outcome(check: Check) -> str:
    return "met" if check.outcome == "pass" else "missed"
