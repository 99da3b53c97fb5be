"""From figures to a verdict, on results made by hand."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from boards.errors import FecgError
from boards.host import load_host
from edge.models.registry import model_names
from hil_tests.bench.budgets import check_budgets
from hil_tests.bench.compare import changes, check_against, load_earlier
from hil_tests.bench.job import Job
from hil_tests.bench.measure import in_real_time
from hil_tests.bench.result import Spread
from hil_tests.bench.tables import describe
from hil_tests.rig.reading import Reading
from hil_tests.rig.sensors import Climate
from hil_tests.rig.watch import Watched
from hil_tests.verdict.stored import to_json
from tests.hil_tests.running import DESKTOP, LIVE, REPLAY, failed, result

GENERIC, TARGETS = load_host("generic").budgets, load_host("targets").budgets


def live(**changed):
    return replace(LIVE, live=replace(LIVE.live, **changed))


@pytest.mark.parametrize(
    ("trial", "failures"),
    [
        (REPLAY, []),
        (LIVE, []),
        (replace(REPLAY, network_ms=0.34), ["network / baseline"]),
        (replace(REPLAY, engine_ms=12.9), []),
        (replace(REPLAY, engine_ms=13.1), ["engine / baseline"]),
        (replace(REPLAY, engine_ms=8.1, leads=1), ["engine / baseline"]),
        (replace(REPLAY, engine_ms=99.0, leads=8), []),
        (live(daemon_ratio=2.1), ["daemon / engine"]),
        (replace(REPLAY, engine_ms=99.0, model="dpss", f1=80.0), []),
        (replace(REPLAY, step_ms=Spread(2, 2, 11, 11)), ["step p99 / p50"]),
        (replace(REPLAY, step_ms=Spread(2, 2, 11, 11), steps=20), []),
        (replace(REPLAY, step_ms=Spread(60, 60, 60, 60)), ["step p99, ms"]),
        (replace(REPLAY, f1=96.0), ["F1"]),
        (replace(LIVE, memory_mb=101.0, startup_s=6.0), ["peak memory, MB", "start-up, s"]),
        (live(cpu_percent=3.1, missed_deadlines=1), ["missed deadlines", "% of a core"]),
        (live(delay_s=Spread(2, 2, 3, 3.6)), ["worst delay, s"]),
    ],
)
def test_each_budget_fails_by_itself(trial, failures):
    assert failed(check_budgets(result(trial), TARGETS)) == failures


def test_a_slow_host_that_keeps_up_passes_and_is_shown_the_targets_that_it_misses():
    slow = replace(REPLAY, engine_ms=1200.0, baseline_ms=900.0, step_ms=Spread(300, 300, 600, 700))
    bench = result(slow, replace(live(cpu_percent=45.0, daemon_ratio=1.5), memory_mb=130.0, startup_s=30.0))
    assert not failed(check_budgets(bench, GENERIC))
    text = " ".join(describe(bench).split())
    assert "| 1.33 | 1.3, aim 0.9 | missed, aim missed |" in text and "| 1.5 | 2 | met |" in text
    assert "| 130 | 100 | missed |" in text and "| 1/3,600 | 1/30 | met |" in text
    assert failed(check_budgets(result(live(missed_deadlines=1)), GENERIC)) == ["missed deadlines"]


def test_an_emulator_is_judged_on_accuracy_alone_and_says_so():
    emulated = result(replace(REPLAY, engine_ms=900.0, f1=50.0), machine=replace(DESKTOP, emulated=True))
    assert [(c.name, c.outcome) for c in check_budgets(emulated, GENERIC) if c.note != "emulated"] == [
        ("F1", "FAIL")
    ]
    assert "say nothing about real hardware" in describe(emulated)


def test_delay_deadlines_and_cpu_come_from_the_readings():
    def reading(signal_s, late_s, steps=1):
        at = 100 + signal_s + late_s
        return Reading(
            signal_s, [{}] * steps, [signal_s - 2], 0.016 * signal_s, at=at, cpu_s=5 + 0.02 * signal_s
        )

    steady = [reading(11, 0.1), reading(13, 1.5, steps=2), reading(14, 0.9)]
    found = in_real_time(Watched(Path(), 1.0, 100.0, reading(10, 3), steady, steady[-1], Climate()))
    assert (found.missed_deadlines, found.daemon_ratio) == (2, pytest.approx(1.25))
    assert (found.delay_s.p50, found.delay_s.worst, found.cpu_percent) == pytest.approx((2.9, 3.5, 2.0))


def test_a_regression_fails_the_comparison_and_a_slower_day_does_not():
    earlier = result(REPLAY, LIVE)
    slow_day = replace(REPLAY, engine_ms=16.0, network_ms=0.5, baseline_ms=20.0)
    assert not failed(check_against(result(slow_day, LIVE), earlier))
    worse = result(replace(REPLAY, engine_ms=12.0, network_ms=0.4, f1=99.0), replace(LIVE, memory_mb=120.0))
    assert len(failed(check_against(worse, earlier))) == 4
    assert "+50%" in changes(worse, earlier)
    elsewhere = replace(worse, machine=replace(DESKTOP, cpu="Another"))
    assert failed(check_against(elsewhere, earlier)) == ["F1, against earlier"]
    assert failed(check_against(result(replace(REPLAY, model="svd")), earlier)) == ["runs in common"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda stored: stored.update(version=2), "Upgrade"),
        (lambda stored: stored.update(format="fecg-soak"), "not in the format"),
        (lambda stored: stored.update(signal="60 s of a01"), "same signal"),
        (lambda stored: stored.pop("machine"), "damaged"),
        (lambda stored: stored["trials"][0].update(engine_ms="8"), "damaged"),
        (lambda stored: stored["trials"][0].update(baseline_ms=0), "damaged"),
    ],
)
def test_an_earlier_result_reads_back_unless_it_cannot_serve(tmp_path, damage, cause):
    earlier = result(REPLAY, LIVE)
    (tmp_path / "bench.json").write_text(to_json(earlier))
    assert load_earlier(tmp_path, earlier.signal) == earlier
    damage(stored := json.loads(to_json(earlier)))
    (tmp_path / "bench.json").write_text(json.dumps(stored))
    with pytest.raises(FecgError, match=cause):
        load_earlier(tmp_path, earlier.signal)


def test_models_are_paired_with_the_back_ends_that_run_them():
    pytest.importorskip("ai_edge_litert")

    def pairs(models, backends=()):
        return Job((), models, backends, 0, None).contenders()

    assert pairs(("roinet-edge", "svd")) == [
        ("roinet-edge", "onnx"),
        ("roinet-edge", "litert"),
        ("svd", None),
    ]
    assert [model for model, _ in pairs(("all", "roinet-edge"), ("onnx",))] == model_names()
    with pytest.raises(FecgError, match="no model 'roinet-egde'"):
        pairs(("roinet-egde",))
