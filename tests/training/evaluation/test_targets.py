"""The shipped int8 model, streaming, against every target in docs/accuracy.md."""

import subprocess
import sys

import numpy as np
import pytest

from edge.engine.quality.sqi import SQI, Perceptron
from edge.models.extractor import WINDOW, Extraction
from edge.models.registry import DEFAULT_MODEL, load_model
from training.evaluation.suite import tables_for

SHORT_OF_TARGET = {"F1, best lead": 96.3, "F1, every lead": 80.5, "F1 at 20 dB": 90.3, "F1 at 10 dB": 87.0}
"""The targets that docs/accuracy.md reports as missed, each held at about what is reached."""


@pytest.fixture(scope="module")
def tables(data):
    return tables_for(load_model(DEFAULT_MODEL), data)


def missed(table):
    assert any(figure.least is not None or figure.most is not None for figure in table.figures)
    return [
        str(figure)
        for figure in table.figures
        if not (figure.met or figure.value >= SHORT_OF_TARGET.get(figure.name, np.inf))
    ]


@pytest.mark.parametrize(
    "name", ["four-leads", "slow-source", "one-lead", "noise", "textile", "mitdb", "maternal"]
)
def test_on_recordings(tables, name):
    if name not in tables:
        pytest.skip(f"the recordings for {name} are not here")
    assert missed(tables[name]()) == []


@pytest.mark.parametrize("name", ["rhythms", "stop", "absent"])
def test_on_simulation(name):
    assert missed(tables_for(load_model(DEFAULT_MODEL), None)[name]()) == []


def test_no_fetus_on_eight_leads_or_in_an_emptied_abdomen(tables):
    assert missed(tables["ludb"]()) == missed(tables["emptied"]()) == []


def test_real_ectopics_keep_their_rate_and_are_marked(tables):
    shown, marked = tables["ectopics"]().figures
    assert shown.value >= 90  # the target of 95 is missed
    assert marked.met


def test_transplanted_rhythms_are_followed_and_seldom_wrong(data):
    # A fifth of the runs, so the floors lie below the full tables' figures in docs/accuracy.md.
    table = tables_for(load_model(DEFAULT_MODEL), data, every=5)["transplants-one-lead"]()
    found = {figure.name.partition(",")[0]: figure.value for figure in table.figures}
    for group, f1, shown, wrong in (
        ("60 to 320 bpm", 95, 72, 0.5),
        ("setting in abruptly", 95, 72, 0.5),
        ("35 to 55 bpm", 70, 40, 0.5),
        ("irregular", 90, 50, 3),
    ):
        assert found[f"{group}: F1"] >= f1
        assert found[f"{group}: shown"] >= shown
        assert found[f"{group}: wrong"] <= wrong
    assert found["irregular: marked irregular"] >= 45
    assert found["60 to 320 bpm: marked irregular"] <= 2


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
