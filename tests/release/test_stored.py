"""What users stored with the first release, ed362e8, opens whole, and the commands still work on it."""

import json
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from edge import Engine
from edge.cli.app import app
from edge.runs import open_run
from firmware_bridge.simulation import Scenario, Wearer
from tests.release.contents import READERS, RUN, STORED, contents

EXPECTED = json.loads((STORED / "expected.json").read_text())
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


def heading(path):
    return path.read_text().partition("\n")[0]


@pytest.mark.parametrize("name", READERS)
def test_it_reads_as_the_release_read_it(name):
    assert_holds(contents(name), EXPECTED[name], name)


@pytest.mark.parametrize("name", [RUN, "phone.zip"])
def test_a_run_is_reported_exported_and_analysed_again(name, tmp_path):
    run = (shutil.copytree if name == RUN else shutil.copy)(STORED / name, tmp_path / name)
    succeeds(app, "report", run, "--out", tmp_path / "report.pdf")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")

    succeeds(app, "export", run, "--out", tmp_path / "export")
    exported = {path.name.rpartition("-")[2]: path for path in (tmp_path / "export").iterdir()}
    assert {"fetal.edf", "raw.edf", "fetal.csv", "raw.csv", *TABLES} <= exported.keys()
    assert heading(exported["beats.csv"]).startswith("time_s,heart,confidence,reliable,interval_s")
    assert heading(exported["rates.csv"]).startswith("time_s,fetal_bpm,maternal_bpm,quality,reason")

    succeeds(app, "analyze", run, "--out", tmp_path / "out")
    again, then = open_run(tmp_path / "out" / name.removesuffix(".zip")), EXPECTED[name]["summary"]
    assert again.summary()["fetal"]["median_bpm"] == pytest.approx(then["fetal"]["median_bpm"], abs=10)
    for key in ("fetal", "maternal", "measures"):
        assert then[key].keys() <= again.summary()[key].keys()
    assert EXPECTED[RUN]["summary"].keys() <= again.summary().keys()
    assert [heading(again.folder / table) for table in TABLES] == [heading(STORED / RUN / t) for t in TABLES]
    assert all((again.folder / f"fetal.{suffix}").is_file() for suffix in ("hea", "dat", "fqrs"))


@pytest.mark.parametrize("name", ["tiny-int8.onnx", "tiny-int8.tflite"])
def test_a_users_model_still_finds_a_clear_fetus(name):
    wearer = Wearer(Scenario(duration_s=15, leads=1, fetal_uv=30, noise_uv=1))
    engine = Engine(wearer.info, STORED / name)
    parts = [*map(engine.push, wearer), engine.flush()]
    found_s = [beat.time_s for part in parts for beat in part.beats if beat.heart == "fetal"]
    assert np.mean(np.abs(np.subtract.outer(wearer.fetal_beats_s, found_s)).min(axis=1) < 0.05) > 0.7


def test_a_checkpoint_is_resumed_and_fine_tuned(tmp_path, monkeypatch):
    from training.__main__ import app as training

    monkeypatch.delenv("FECG_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    shutil.copy(STORED / "checkpoint.safetensors", tmp_path)
    recipe = STORED / "tiny.toml"
    assert "at step 500" in succeeds(training, "train", recipe, "--out", tmp_path)
    tuned = succeeds(training, "train", recipe, "--from", tmp_path, "--steps", 2, "--out", tmp_path / "tuned")
    assert "checkpoint.safetensors: 2 steps" in tuned


def test_a_benchmark_can_still_be_compared_with():
    """`--compare` refuses another signal, and pairs trials by their names."""
    from hil_tests.bench.compare import load_earlier
    from hil_tests.bench.job import Job
    from hil_tests.rig.signals import simulated

    earlier = load_earlier(STORED, Job((simulated(15),), ("roinet-edge",), ("onnx",), 15, None).played)
    assert "roinet-edge, onnx, 4 leads, live" in [trial.name for trial in earlier.trials]
