import json
import multiprocessing
import shutil
import tracemalloc
from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest
import wfdb
from typer.testing import CliRunner

from edge import Engine, open_recording
from edge.cli.app import app
from edge.runs import list_runs, open_run
from edge.study import batch
from edge.study.analysis import analyse
from edge.study.results_folder import sole_writer
from firmware_bridge.blocks import Block
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import INFO, Steady, finished, ramp, save_table, started, table, wait_until


def analyze(*arguments):
    return CliRunner().invoke(app, ["analyze", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def samples():
    return Wearer(Scenario(duration_s=20, leads=2), seed=0).render(0, 20).samples


@pytest.fixture(scope="module")
def good(tmp_path_factory, samples):
    return save_table(tmp_path_factory.mktemp("recordings") / "good.csv", samples)


def test_the_files_hold_what_the_library_gives(good, tmp_path):
    result = analyze(good, "--out", tmp_path)
    assert (result.exit_code, result.stderr) == (0, "")
    assert all(fact in result.stdout.splitlines()[0] for fact in ("good.csv", "500 Hz", "20.0 s", "lead 2"))
    recording = open_recording(good)
    engine = Engine(recording.info)
    results = [*map(engine.push, recording), engine.flush()]
    beats, run = [beat for some in results for beat in some.beats], open_run(tmp_path / "good")
    assert [(beat.heart, beat.reliable, beat.interval_s is None) for beat in run.beats()] == [
        (beat.heart, beat.reliable, beat.interval_s is None) for beat in beats
    ]
    np.testing.assert_allclose(
        [beat.time_s for beat in run.beats()], [beat.time_s for beat in beats], atol=1e-4
    )
    assert [float(row["time_s"]) for row in table(run.folder / "rates.csv")] == [row / 4 for row in range(80)]
    summary = json.loads((run.folder / "summary.json").read_text())
    assert (summary["source"], summary["model"], summary["duration_s"]) == (str(good), "roinet-edge", 20)
    assert summary["fetal"]["median_bpm"] == pytest.approx(140, abs=5)
    assert wfdb.rdrecord(run.folder / "fetal").sig_len == 10_000
    assert len(wfdb.rdann(str(run.folder / "fetal"), "fqrs").sample) == sum(b.heart == "fetal" for b in beats)


def test_the_rate_the_leads_and_the_back_end_can_be_chosen(samples, tmp_path):
    pytest.importorskip("ai_edge_litert")
    np.savetxt(tmp_path / "bare.txt", samples)
    assert "--rate" in analyze(tmp_path / "bare.txt", "--out", tmp_path).stderr
    chosen = "--rate", 500, "--leads", 2, "--backend", "litert"
    assert analyze(tmp_path / "bare.txt", "--out", tmp_path, *chosen).exit_code == 0
    summary = open_run(tmp_path / "bare").summary()
    assert (len(summary["leads"]), summary["rate_hz"], summary["unit"]) == (1, 500, "counts")


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_bad_file_gets_one_line_and_costs_the_others_nothing(good, samples, tmp_path, jobs):
    folder, out = tmp_path / "in", tmp_path / "out"
    save_table(folder / "short.csv", samples[:1000])
    save_table(folder / "flat.csv", np.full((5000, 2), 7.0))
    (folder / "empty.csv").touch()
    (folder / "noise.edf").write_bytes(np.random.default_rng(0).bytes(5000))
    shutil.copy(good, folder / "late.csv")
    result = analyze(tmp_path / "absent.hea", folder, good, "--out", out, "--jobs", jobs)
    reasons = {
        "absent.hea": "no such",
        "empty.csv": "empty",
        "flat.csv": "is flat",
        "noise.edf": "EDF",
        "short.csv": "too short",
    }
    lines = sorted(result.stderr.splitlines())
    assert result.exit_code == 1
    for line, (name, reason) in zip(lines, reasons.items(), strict=True):
        assert reason in line.partition(f"{name}: ")[2]
    assert sorted(path.name for path in out.iterdir()) == ["good", "late", "study.csv", "study.png"]
    assert table(out / "good" / "beats.csv") == table(out / "late" / "beats.csv") != []
    assert "Analysed 2 of 7" in result.stdout
    study = table(out / "study.csv")
    assert [row["recording"] for row in study] == [
        "absent",
        "empty",
        "flat",
        "good",
        "late",
        "noise",
        "short",
    ]
    assert sorted(f"error: {row['error']}" for row in study if row["status"] == "refused") == lines


def test_a_fault_of_our_own_in_one_file_is_also_one_line(good, tmp_path, monkeypatch):
    monkeypatch.setattr(Engine, "flush", lambda engine: 1 / 0)
    result = analyze(good, "--out", tmp_path)
    assert (result.exit_code, result.stderr) == (
        1,
        f"error: {good}: could not be analysed (ZeroDivisionError: division by zero)\n",
    )
    assert not list(tmp_path.iterdir())


def test_a_worker_that_dies_costs_only_its_own_file(good, tmp_path):
    paths = [shutil.copy(good, tmp_path / f"{name}.csv") for name in "abc"]
    paths.insert(0, tmp_path / "absent.csv")
    outcomes = batch.analyse_all(paths, tmp_path / "out", batch.Options("roinet-edge"), 2, print)
    first = next(outcomes)
    for worker in multiprocessing.active_children():
        worker.kill()
    rest = list(outcomes)
    assert len({outcome.recording for outcome in (first, *rest)}) == 4
    assert any(outcome.folder for outcome in rest)
    assert sorted((tmp_path / "out").iterdir()) == sorted(one.folder for one in (first, *rest) if one.folder)


def test_neither_a_namesake_nor_a_second_analysis_overwrites_results(samples, tmp_path):
    paths = [save_table(tmp_path / day / "visit.csv", samples[:2500]) for day in ("monday", "friday")]
    out = tmp_path / "out"
    analyze(*paths, "--out", out)
    before = {path: path.stat().st_mtime_ns for path in out.glob("*/*")}
    analyze(*paths, "--out", out)
    assert {run.name: open_run(run).source for run in out.glob("*/")} == {
        f"visit-{path.parent.name}{again}": str(path) for path in paths for again in ("", "-2")
    }
    assert before == {path: path.stat().st_mtime_ns for path in before}


@pytest.mark.parametrize(
    ("option", "value", "named"), [("--model", "none", "no model"), ("--out", "file/x", "--out")]
)
def test_a_mistake_that_concerns_every_file_is_said_once(good, tmp_path, option, value, named):
    (tmp_path / "file").touch()
    result = finished("analyze", good, shutil.copy(good, tmp_path), option, value, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert named in result.stderr


@pytest.fixture
def long_pair(samples, tmp_path):
    for name in "ab":
        np.save(tmp_path / f"{name}.npy", np.tile(samples, (200, 1)).astype(np.float32))
    return "analyze", *tmp_path.glob("*.npy"), "--rate", 500, "--jobs", 2, "--out", tmp_path / "out"


@pytest.mark.parametrize(("stop", "left"), [("terminate", 0), ("kill", 2)])
def test_a_batch_that_is_stopped_leaves_no_workers_and_nothing_marked_complete(
    long_pair, tmp_path, stop, left
):
    with started(*long_pair) as process:
        wait_until(lambda: len(list_runs(tmp_path / "out")) == 2)
        getattr(process, stop)()
        errors = process.communicate(timeout=20)[1]  # a worker left alive would hold the pipe open
    assert process.returncode != 0 and "Traceback" not in errors
    assert [open_run(folder).complete for folder in tmp_path.glob("out/*")] == [False] * left


def test_a_second_batch_waits_for_the_first_and_keeps_its_results(good, tmp_path):
    out = tmp_path / "out"
    with ExitStack() as second:
        with sole_writer(out, print):
            analyses = batch.analyse_all([good], out, batch.Options("roinet-edge"), 1, lambda _: meanwhile())

            @cache
            def meanwhile():
                process = second.enter_context(started("analyze", good, "--out", out, "--resume"))
                assert "Another analysis is writing" in process.stderr.readline()
                return process

            (first,) = analyses
        assert "analysed already" in meanwhile().communicate()[0]
    assert list(out.iterdir()) == [first.folder] and open_run(first.folder).complete


def test_memory_does_not_grow_with_the_length_or_with_a_gap(tmp_path):
    def peak_bytes(minutes):
        class Long:
            name, info = "long", INFO

            def __iter__(self):
                yield from (Block(at, ramp(at, 5000)) for at in range(0, minutes * 15_000, 5000))
                yield Block(minutes * 30_000, ramp(0, 5000))

        tracemalloc.start()
        analyse(Long(), Steady(), tmp_path / str(minutes))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(40) < peak_bytes(4) + 1_000_000  # the waveforms alone would be 17 MB more
