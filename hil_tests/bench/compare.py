"""Holds a result to an earlier one."""

from collections.abc import Iterator
from pathlib import Path

from boards.errors import FecgError
from hil_tests.bench.result import Bench, Trial
from hil_tests.verdict.check import Check
from hil_tests.verdict.markdown import table
from hil_tests.verdict.stored import from_json

SLOWER = 1.25  # leaves room for the noise between two runs of the same code
LARGER_MB = 10.0
LOWER_F1 = 0.2


def load_earlier(path: Path, signal: str) -> Bench:
    path = path / "bench.json" if path.is_dir() else path
    earlier = from_json(Bench, path.read_bytes(), path)
    if earlier.signal != signal:
        raise FecgError(f"{path}: it was measured on {earlier.signal}, not {signal}. Play the same signal.")
    return earlier


def check_against(bench: Bench, earlier: Bench) -> list[Check]:
    """Speed and memory count only between machines of one kind; accuracy counts between any."""
    machines = bench.machine, earlier.machine
    alike = len({(m.model, m.cpu) for m in machines}) == 1 and not any(m.emulated for m in machines)
    pairs = list(_pairs(bench, earlier))
    checks = [Check("comparison", "runs in common", len(pairs), 1, "at least")]
    for now, then in pairs:
        if now.live:
            costs = [("peak memory, MB", now.memory_mb, then.memory_mb + LARGER_MB)]
        else:
            costs = [("engine / baseline", now.engine_ratio, SLOWER * then.engine_ratio)]
            if now.network_ratio and then.network_ratio:
                costs.append(("network / baseline", now.network_ratio, SLOWER * then.network_ratio))
        for name, value, limit in costs:
            found, note = (value, "") if alike else (None, "another machine")
            checks.append(Check(now.name, f"{name}, against earlier", found, limit, note=note))
        if not now.live and now.f1 is not None and then.f1 is not None:
            checks.append(Check(now.name, "F1, against earlier", now.f1, then.f1 - LOWER_F1, "at least"))
    return checks


def changes(bench: Bench, earlier: Bench) -> str:
    rows = [
        (now.name, name, before, after, f"{after / before - 1:+.0%}")
        for now, then in _pairs(bench, earlier)
        for (name, after), before in zip(_figures(now).items(), _figures(then).values(), strict=True)
        if before and after is not None
    ]
    heading = "Run", "Figure", "Earlier", "Now", "Change"
    return f"Against the earlier result, from {earlier.machine.name}:\n\n{table(heading, rows)}"


def _pairs(bench: Bench, earlier: Bench) -> Iterator[tuple[Trial, Trial]]:
    before = {trial.name: trial for trial in earlier.trials}
    return ((trial, before[trial.name]) for trial in bench.trials if trial.name in before)


def _figures(trial: Trial) -> dict[str, float | None]:
    if trial.live:
        return {
            "% of a core": trial.live.cpu_percent,
            "daemon / engine": trial.live.daemon_ratio,
            "peak memory, MB": trial.memory_mb,
            "start-up, s": trial.startup_s,
        }
    return {
        "network, ms": trial.network_ms,
        "engine, ms": trial.engine_ms,
        "engine / baseline": trial.engine_ratio,
        "step p99, ms": trial.step_ms.p99,
        "analyze, h a minute": trial.analyze_hours,
        "F1": trial.f1,
    }
