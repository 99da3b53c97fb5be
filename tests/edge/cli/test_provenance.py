"""Results say which model made them by its checksum, since two models can share a name."""

import hashlib
import json
import shutil

import pytest
from typer.testing import CliRunner

from edge import Engine
from edge.cli.app import app
from edge.daemon.loop import Daemon
from edge.models import registry
from edge.runs import list_runs, open_run
from edge.study import batch
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import table

DEFAULT = registry.shipped_files(registry.DEFAULT_MODEL)["onnx"]
CHECKSUM = hashlib.sha256(DEFAULT.read_bytes()).hexdigest()


def fecg(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    fecg("demo", "--save", folder / "visit.hea", "--duration", 12)
    return folder


def test_the_summary_the_study_and_the_scores_have_the_checksum_of_the_file(visits, tmp_path):
    fecg("score", visits, "--out", tmp_path)
    (row,) = table(tmp_path / "study.csv")
    stored = open_run(tmp_path / "visit").summary(), row, json.loads((tmp_path / "scores.json").read_text())
    assert [one["model_sha256"] for one in stored] == [CHECKSUM] * 3


@pytest.mark.parametrize(("model", "checksum"), [(DEFAULT, CHECKSUM), ("svd", None)])
def test_a_live_run_has_it(model, checksum, tmp_path):
    wearer = Wearer(Scenario(duration_s=5, leads=1))
    Daemon(wearer, Engine(wearer.info, model), out=tmp_path).run()
    assert list_runs(tmp_path)[0].summary()["model_sha256"] == checksum


def test_a_batch_is_not_resumed_with_other_weights_under_the_same_name(visits, tmp_path, monkeypatch):
    analyze = "analyze", visits / "visit.hea", "--out", tmp_path / "out", "--resume"
    fecg(*analyze)
    assert "analysed already" in fecg(*analyze)
    shutil.copy(registry.shipped_files("roinet-lite")["onnx"], tmp_path / DEFAULT.name)
    monkeypatch.setattr(registry, "SHIPPED", tmp_path)
    monkeypatch.setattr(batch, "cached_model", registry.load_model)
    assert "analysed already" not in fecg(*analyze)
