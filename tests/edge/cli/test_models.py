"""`fecg models`, and the commands that take `--model` and `--backend`."""

import csv
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from edge.cli.app import app
from edge.models import registry
from edge.models.registry import load_model, model_names, shipped_files
from edge.scoring import match_beats
from firmware_bridge.simulation import Scenario, Wearer


def fecg(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_every_model_is_listed_with_its_figures():
    lines = {line.split()[0]: line for line in fecg("models").splitlines() if line.strip()}
    assert set(model_names()) <= set(lines)
    assert f"{load_model('cunet').manifest.figures['int8_ms']:.2f}" in lines["cunet"]


def test_a_damaged_installation_is_reported(tmp_path, monkeypatch):
    damaged = shutil.copy(shipped_files("cunet")["litert"], tmp_path)
    with open(damaged, "r+b") as file:  # noqa: PTH123
        file.write(b"rot")
    monkeypatch.setattr(registry, "SHIPPED", tmp_path)
    with pytest.raises(FecgError, match=r"cunet-int8\.tflite: .*checksum"):
        fecg("models")


# tests/compress/test_shipped.py runs every shipped file through the engine.
@pytest.mark.parametrize(("name", "backend"), [("roinet-lite", "litert"), ("cunet", "onnx")])
def test_a_model_runs_in_analyze_by_name_and_in_monitor_by_file(name, backend, tmp_path):
    if backend == "litert":
        pytest.importorskip("ai_edge_litert")
    wearer = Wearer(Scenario(duration_s=14, leads=2))
    np.save(recording := tmp_path / "belt.npy", wearer.render().samples)
    file = shutil.copy(shipped_files(name)[backend], tmp_path)
    fecg("analyze", recording, "--rate", 500, "--model", name, "--backend", backend, "--out", tmp_path / "a")
    fecg(
        "monitor",
        recording,
        "--rate",
        500,
        "--model",
        file,
        "--no-web",
        "--speed",
        1000,
        "--out",
        tmp_path / "m",
    )
    for run in "am":
        (table,) = (tmp_path / run).glob("*/beats.csv")
        rows = csv.DictReader(table.read_text().splitlines())
        found_s = [float(row["time_s"]) for row in rows if row["heart"] == "fetal"]
        assert match_beats(found_s, wearer.fetal_beats_s, 14).f1 > 95
