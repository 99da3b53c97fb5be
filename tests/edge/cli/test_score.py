"""`fecg score`, on the recordings of `fecg demo --save`."""

import json
import shutil

import numpy as np
import pytest
import wfdb
from typer.testing import CliRunner

import edge
from edge.cli.app import app
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from firmware_bridge.simulation import DEMO, Wearer
from tests.edge.daemon.rig import table

SECONDS = 20
TRUE_S = Wearer(DEMO).fetal_beats_s[Wearer(DEMO).fetal_beats_s < SECONDS]
SCORED = int(((TRUE_S >= 1) & (TRUE_S <= SECONDS - 1)).sum())


def fecg(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def scores(out):
    return {row["recording"]: row for row in table(out / "scores.csv")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name in ("a.hea", "b.edf", "c.csv"):
        assert fecg("demo", "--save", folder / name, "--duration", SECONDS).exit_code == 0
    return folder


@pytest.mark.parametrize("name", ["a.hea", "b.edf", "c.csv"])
def test_the_saved_demo_opens_with_its_true_beats(study, name):
    recording = open_recording(study / name)
    assert (recording.info.rate_hz, recording.info.unit, recording.warnings) == (500, "uV", ())
    np.testing.assert_allclose(recording.read(), Wearer(DEMO).render(0, SECONDS).samples, atol=0.1)
    np.testing.assert_allclose(read_beats(find_beats(recording.path), recording), TRUE_S, atol=0.0011)


@pytest.mark.parametrize(
    ("name", "seconds", "reason"),
    [
        ("a.hea", 5, "another file"),
        ("x.pdf", 5, ".edf"),
        ("x y.hea", 5, "letters"),
        ("x.csv", 0, "--duration"),
    ],
)
def test_saving_the_demo_overwrites_nothing_and_refuses_plainly(study, name, seconds, reason):
    before = {path: path.read_bytes() for path in study.iterdir()}
    with pytest.raises(edge.FecgError, match=reason):
        fecg("demo", "--save", study / name, "--duration", seconds)
    assert fecg("demo", "--save", study / "a", "--duration", SECONDS).exit_code == 0
    assert {path: path.read_bytes() for path in study.iterdir()} == before


def test_the_engine_is_scored_and_a_record_without_reference_is_named(study, tmp_path):
    bare = shutil.copy(study / "c.csv", tmp_path / "bare.csv")
    result = fecg("score", study, bare, "--out", tmp_path / "out")
    assert result.exit_code == 1 and "bare.csv: no reference beats" in result.stderr
    assert (
        "Mean of 3 records (95 % confidence interval)" in result.stdout and "Scored 3 of 4" in result.stdout
    )
    rows = scores(tmp_path / "out")
    assert list(rows["a"])[:6] == ["recording", "f1", "sensitivity", "ppv", "shown_percent", "wrong_percent"]
    assert rows["bare"]["f1"] == "" and "no reference" in rows["bare"]["error"]
    for name in "abc":
        assert float(rows[name]["f1"]) > 90 and float(rows[name]["shown_percent"]) > 50
        assert float(rows[name]["wrong_percent"]) == 0 and 0 < float(rows[name]["timing_error_ms"]) < 20

    assert fecg("score", study, "--beats", tmp_path / "out", "--out", tmp_path / "again").exit_code == 0
    assert scores(tmp_path / "again") == {name: rows[name] for name in "abc"}


def test_the_command_the_library_evaluation_compression_and_the_benchmark_agree(study, tmp_path):
    """On a reference with beats moved and left out, so that every part of the rule counts."""
    from compress.verify import recorded_holdout
    from edge.models.registry import DEFAULT_MODEL, load_model
    from hil_tests.rig.signals import beats_found, recorded
    from training.evaluation.scores import run

    (tmp_path / "in").mkdir()
    path = shutil.copy(study / "c.csv", tmp_path / "in" / "c.csv")
    reference_s = np.concatenate([TRUE_S[:10], TRUE_S[18:30], TRUE_S[30:] + 0.1]).round(4)
    np.savetxt(path.with_suffix(".fqrs.txt"), reference_s[reference_s < SECONDS], "%.4f")
    recording = open_recording(path)
    reference_s = read_beats(find_beats(path), recording)

    fecg("score", path, "--out", tmp_path)
    row = scores(tmp_path)["c"]
    beats, rates = edge.analyze(recording.read(), 500).score(reference_s)
    evaluated = run(recording, DEFAULT_MODEL)
    others = [
        beats.f1,
        evaluated.beat_score(reference_s).f1,
        recorded_holdout(path.parent).f1(load_model(DEFAULT_MODEL, None)),
        recorded(path, SECONDS, None, None).f1(beats_found(tmp_path / "c")),
    ]
    assert 30 < float(row["f1"]) < 70 and others == pytest.approx([float(row["f1"])] * 4, abs=0.001)
    for score in (rates, evaluated.rate_score(reference_s)):
        assert score.shown_percent == pytest.approx(float(row["shown_percent"]), abs=0.001)


def test_another_detectors_files_are_scored_however_bad(study, tmp_path):
    places = np.rint(500 * TRUE_S).astype(int) + 10
    wfdb.wrann("a", "mine", places, symbol=["N"] * len(places), fs=500, write_dir=str(tmp_path))
    np.savetxt(tmp_path / "b.txt", np.sort([*TRUE_S, *TRUE_S]), "%.4f")
    (tmp_path / "c.fqrs.txt").touch()
    out = tmp_path / "out"
    assert fecg("score", study, "--beats", tmp_path, "--out", out).exit_code == 0
    late, twice, silent = scores(out).values()
    assert (float(late["f1"]), float(late["timing_error_ms"]), late["shown_percent"]) == (100, 20, "")
    assert float(twice["sensitivity"]) == 100 and float(twice["ppv"]) == pytest.approx(50, abs=1)
    assert (float(silent["f1"]), int(silent["missed"]), silent["timing_error_ms"]) == (0, SCORED, "")
    f1 = json.loads((out / "scores.json").read_text())["means"]["f1"]
    assert f1["mean"] == pytest.approx((100 + float(twice["f1"])) / 3, abs=0.01)
    assert 0 <= f1["low"] < f1["mean"] < f1["high"] <= 100
    assert sorted(path.name for path in out.iterdir()) == ["scores.csv", "scores.json"]

    (tmp_path / "c.fqrs.txt").unlink()
    (tmp_path / "b.csv").touch()
    result = fecg("score", study, "--beats", tmp_path, "--out", out)
    assert (
        result.exit_code == 1
        and "no beats for c" in result.stderr
        and "both b.csv and b.txt" in result.stderr
    )


def test_a_reference_that_cannot_be_meant_gets_a_warning(study, tmp_path):
    assert "against itself" in fecg("score", study / "a.hea", "--beats", study, "--out", tmp_path).stderr
    path = shutil.copy(study / "c.csv", tmp_path / "adult.csv")
    mother_s = Wearer(DEMO).maternal_beats_s
    np.savetxt(tmp_path / "adult.qrs.txt", mother_s[mother_s < SECONDS], "%.4f")
    assert "the mother's beats" in fecg("score", path, "--out", tmp_path).stderr


@pytest.mark.parametrize("more", [("--beats", "absent"), ("--beats", ".", "--model", "svd")])
def test_a_wrong_use_of_beats_is_said_once(study, tmp_path, more):
    with pytest.raises(edge.FecgError, match="--beats"):
        fecg("score", study, "--out", tmp_path, *more)
