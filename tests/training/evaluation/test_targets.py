"""The shipped int8 model, streaming, against every target in docs/accuracy.md."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from edge.engine.quality.sqi import SQI, Perceptron
from edge.models.extractor import WINDOW, Extraction
from edge.models.registry import DEFAULT_MODEL, load_model
from tests.training.evaluation.targets import figure, missed, short
from training.evaluation.suite import tables_for


@pytest.fixture(scope="module")
def tables(data):
    return {name: cache(table) for name, table in tables_for(load_model(DEFAULT_MODEL), data).items()}


# The table, the figure, what is reached, and the floor under it.
SHORT = [
    ("one-lead", "F1, best lead", 96.9, 96.5),
    ("one-lead", "Rate shown where F1 is 95 or more, %", 90.5, 89.5),
    ("noise", "F1 at 20 dB", 91.3, 90.8),
    ("noise", "F1 at 5 dB", 84.7, 84.3),
]


@pytest.mark.parametrize("name", ["four-leads", "slow-source", "one-lead", "noise"])
def test_on_recordings(tables, name):
    if name not in tables:
        pytest.skip(f"the recordings for {name} are not here")
    assert missed(tables[name](), but=[case[1] for case in SHORT]) == []


@pytest.mark.parametrize(("table", "name"), [pytest.param(*case[:2], marks=short(case[2])) for case in SHORT])
def test_a_target_that_is_still_missed(tables, table, name):
    assert figure(tables[table](), name).met


@pytest.mark.parametrize(("table", "name", "_", "floor"), SHORT)
def test_a_figure_short_of_its_target_stays_above_its_floor(tables, table, name, _, floor):
    assert figure(tables[table](), name).value >= floor


@pytest.mark.parametrize("name", ["rhythms", "stop", "absent"])
def test_on_simulation(name):
    assert missed(tables_for(load_model(DEFAULT_MODEL), None)[name]()) == []


def test_a_model_that_hears_nothing_misses_its_targets():
    class Deaf:
        name, leads = "deaf", 1

        def extract(self, window):
            return Extraction(np.full(WINDOW, -6.0), np.zeros(WINDOW))

    assert missed(tables_for(Deaf(), None)["stop"]())


def command(*words):
    return subprocess.run([sys.executable, "-m", "training", *words], capture_output=True, text=True)


def test_the_command_prints_a_row_per_record_and_draws_the_worst(data, tmp_path):
    folder = tmp_path / "test" / "cinc2013"
    folder.mkdir(parents=True)
    for path in (data / "test" / "cinc2013").glob("a0[16].*"):
        (folder / path.name).symlink_to(path)
    done = command("evaluate", "--data", tmp_path, "--only", "four-leads", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert all(words in done.stdout for words in ("a01", "a06", "RR error", "limit of agreement"))
    assert (tmp_path / "out" / "four-leads.png").read_bytes().startswith(b"\x89PNG")


def test_an_unknown_table_is_refused_with_the_choices():
    done = command("evaluate", "--only", "nothing")
    assert done.returncode == 1
    assert "rhythms" in done.stderr
    assert "Traceback" not in done.stderr


def test_calibration_writes_a_fit_that_the_engine_can_read_and_checks_it(tmp_path, monkeypatch):
    monkeypatch.delenv("FECG_DATA", raising=False)
    done = command("calibrate", "--scenes", "10", "--fit", tmp_path / "sqi.json")
    assert done.returncode == 0, done.stderr
    assert Perceptron.read(tmp_path / "sqi.json").hidden.shape == SQI.hidden.shape
    assert "Shown with no fetus" in done.stdout
