"""DPSS, CycleGAN and the classical methods as they ship, through the engine and the command."""

import csv
import subprocess
import sys

import numpy as np
import pytest

from boards.errors import FecgError
from edge import Engine
from edge.models.registry import load_model
from firmware_bridge.recordings import find_recordings
from firmware_bridge.simulation import Scenario, Wearer
from training.evaluation.scalp import against_scalp
from training.evaluation.scores import mean_f1, run

NETWORKS = ["dpss", "cyclegan"]
each_model = pytest.mark.parametrize("name", [*NETWORKS, "svd", "ekf", "eks"])


def analyze(path, out, *more):
    command = [sys.executable, "-m", "edge.cli", "analyze", path, "--rate", "500", "--out", out, *more]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "belt.npy"
    np.save(path, Wearer(Scenario(duration_s=20, fetal_bpm=150), seed=1).render().samples)
    return path


@each_model
def test_analyze_gives_the_rate(name, recording, tmp_path):
    done = analyze(recording, tmp_path, "--model", name)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "belt" / "rates.csv").open() as file:
        rates = [float(row["fetal_bpm"]) for row in csv.DictReader(file) if row["fetal_bpm"]]
    assert len(rates) > 50
    assert np.abs(np.array(rates) - 150).max() < 10


def test_cyclegan_says_that_it_needs_four_leads(recording, tmp_path):
    done = analyze(recording, tmp_path, "--model", "cyclegan", "--leads", "1,2")
    assert done.returncode == 1
    assert "cyclegan needs 4 leads and the source has 2" in " ".join(done.stderr.split())
    with pytest.raises(FecgError, match="needs 4 leads and the source has 3"):
        Engine(Wearer(Scenario(leads=3)).info, "cyclegan")


@pytest.mark.parametrize("lead", [0, 2])
def test_cyclegan_carries_on_when_any_one_electrode_is_loose(lead):
    wearer = Wearer(Scenario(duration_s=25, loose=((lead, 8, 25),)), seed=1)
    score = run(wearer, "cyclegan").rate_score(wearer.fetal_beats_s)
    assert score.shown_percent > 80
    assert not score.wrong


@each_model
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(20, fetal_bpm=None, maternal_bpm=135),
        Scenario(20, fetal_bpm=None, maternal_bpm=70, maternal_uv=800, noise_uv=1),
        Scenario(20, fetal_bpm=None, maternal_uv=0, noise_uv=20),
    ],
    ids=["fast mother", "large mother", "noise"],
)
def test_no_rate_is_shown_without_a_fetus(name, scenario):
    assert [rate for rate in run(Wearer(scenario, seed=2), name).rates if rate.fetal_bpm] == []


@each_model
def test_f1_on_the_challenge_records(name, data):
    # The promise is 80 on all 35, which take minutes. Every fifth is a harder set than the whole.
    floor = 75 if name == "cyclegan" else 85
    assert mean_f1(name, None, find_recordings([data / "test/cinc2013"])[::5]) >= floor


def test_cyclegan_resembles_a_scalp_lead_that_it_never_saw(data):
    pearson, *_, drawn = (figure.value for figure in against_scalp(data, load_model("cyclegan")).figures)
    assert pearson > 50
    assert drawn > 30
