"""What users stored with each release opens whole, and the commands still work on it."""

import csv
import json
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from edge import Engine
from edge.cli.app import app
from edge.runs import open_run
from firmware_bridge.simulation import Scenario, Wearer
from tests.release.contents import FOLDERS, RUN, contents, every, label

EXPECTED = {folder: json.loads((folder / "expected.json").read_text()) for folder in FOLDERS.values()}
TABLES = ("beats.csv", "rates.csv", "events.csv")


def assert_holds(now, then, where):
    """Equal, but that a mapping may have gained keys."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then:
            assert_holds(now[key], then[key], f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    else:
        assert now == (pytest.approx(then, abs=1e-3) if isinstance(then, float) else then), where


def succeeds(program, *arguments):
    result = CliRunner().invoke(program, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def heading(path):
    return path.read_text().partition("\n")[0]


@pytest.mark.parametrize("folder", EXPECTED, ids=label)
def test_each_file_reads_as_its_release_read_it(folder):
    for name, then in EXPECTED[folder].items():
        assert_holds(contents(folder, name), then, name)


@pytest.mark.parametrize("path", every(RUN, "phone.zip"), ids=label)
def test_a_run_is_reported_exported_and_analysed_again(path, tmp_path):
    name, expected = path.name, EXPECTED[path.parent]
    run = (shutil.copytree if name == RUN else shutil.copy)(path, tmp_path / name)
    succeeds(app, "report", run, "--out", tmp_path / "report.pdf")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")

    succeeds(app, "export", run, "--out", tmp_path / "export")
    exported = {path.name.rpartition("-")[2]: path for path in (tmp_path / "export").iterdir()}
    assert {"fetal.edf", "raw.edf", "fetal.csv", "raw.csv", *TABLES} <= exported.keys()
    assert heading(exported["beats.csv"]).startswith("time_s,heart,confidence,reliable,interval_s")
    assert heading(exported["rates.csv"]).startswith("time_s,fetal_bpm,maternal_bpm,quality,reason")

    succeeds(app, "analyze", run, "--out", tmp_path / "out")
    again, then = open_run(tmp_path / "out" / name.removesuffix(".zip")), expected[name]["summary"]
    assert again.summary()["fetal"]["median_bpm"] == pytest.approx(then["fetal"]["median_bpm"], abs=10)
    for key in ("fetal", "maternal", "measures"):
        assert then[key].keys() <= again.summary()[key].keys()
    assert expected[RUN]["summary"].keys() <= again.summary().keys()
    for table in (path.parent / RUN).glob("*.csv"):
        assert heading(again.folder / table.name) == heading(table)
    assert all((again.folder / f"fetal.{suffix}").is_file() for suffix in ("hea", "dat", "fqrs"))


@pytest.mark.parametrize("stored", every("results"), ids=label)
def test_a_study_goes_on_in_its_own_table_and_scores_keep_their_columns(stored, tmp_path):
    """The study table may gain columns at its end. Neither table is taken for a recording or left aside."""
    out = shutil.copytree(stored, tmp_path / "results")
    succeeds(app, "demo", "--save", tmp_path / "visits" / "later.hea", "--duration", 12)
    succeeds(app, "score", tmp_path / "visits", "--out", out)

    assert sorted(path.name for path in out.glob("*.csv")) == ["scores.csv", "study.csv"]
    assert heading(out / "study.csv").startswith(heading(stored / "study.csv"))
    now = {row["recording"]: row for row in rows(out / "study.csv")}
    assert now.keys() == {"broken", "visit", "later"}
    for then in rows(stored / "study.csv"):
        assert_holds(now[then["recording"]] | {"version": then["version"]}, then, then["recording"])
    assert heading(out / "scores.csv").startswith(heading(stored / "scores.csv"))
    now, then = (json.loads((folder / "scores.json").read_text()) for folder in (out, stored))
    assert then.keys() <= now.keys()
    assert all(mean.keys() <= now["means"][name].keys() for name, mean in then["means"].items())


@pytest.mark.parametrize("path", every("tiny-int8.onnx", "tiny-int8.tflite"), ids=label)
def test_a_users_model_still_finds_a_clear_fetus(path):
    wearer = Wearer(Scenario(duration_s=15, leads=1, fetal_uv=30, noise_uv=1))
    engine = Engine(wearer.info, path)
    parts = [*map(engine.push, wearer), engine.flush()]
    found_s = [beat.time_s for part in parts for beat in part.beats if beat.heart == "fetal"]
    assert np.mean(np.abs(np.subtract.outer(wearer.fetal_beats_s, found_s)).min(axis=1) < 0.05) > 0.7


@pytest.mark.parametrize("path", every("checkpoint.safetensors"), ids=label)
def test_a_checkpoint_is_resumed_and_fine_tuned(path, tmp_path, monkeypatch):
    from training.__main__ import app as training

    monkeypatch.delenv("FECG_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    shutil.copy(path, tmp_path)
    recipe = path.with_name("tiny.toml")
    assert "at step 500" in succeeds(training, "train", recipe, "--out", tmp_path)
    tuned = succeeds(training, "train", recipe, "--from", tmp_path, "--steps", 2, "--out", tmp_path / "tuned")
    assert "checkpoint.safetensors: 2 steps" in tuned


@pytest.mark.parametrize("path", every("bench.json"), ids=label)
def test_a_benchmark_can_still_be_compared_with(path):
    """`--compare` refuses another signal, and pairs trials by their names."""
    from hil_tests.bench.compare import load_earlier
    from hil_tests.bench.job import Job
    from hil_tests.rig.signals import simulated

    earlier = load_earlier(path.parent, Job((simulated(15),), ("roinet-edge",), ("onnx",), 15, None).played)
    assert "roinet-edge, onnx, 4 leads, live" in [trial.name for trial in earlier.trials]
