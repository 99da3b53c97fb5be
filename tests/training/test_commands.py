"""`simulate`, and `train --from --data` on what it writes."""

import json

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from firmware_bridge.recordings import find_recordings, open_recording, read_beats  # noqa: E402
from tests.training.tiny import invoke, write_recipe  # noqa: E402
from training.__main__ import app  # noqa: E402
from training.trainer.checkpoint import find_checkpoint, load_checkpoint  # noqa: E402


@pytest.fixture(autouse=True)
def no_public_data(monkeypatch):
    monkeypatch.delenv("FECG_DATA", raising=False)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    invoke(app, "simulate", "--out", folder, "--count", 2, "--duration", 30, "--leads", 2)
    return folder


def test_a_simulated_recording_holds_its_stated_truth(simulated):
    paths = find_recordings([simulated])
    assert [path.name for path in paths] == ["sim0001.hea", "sim0002.hea"]
    index = json.loads((simulated / "dataset.json").read_text())
    for path in paths:
        recording, truth = open_recording(path), np.load(path.with_suffix(".npz"))
        scenario = index["recordings"][path.stem]
        rest = recording.read() - truth["fetal_uv"] - truth["maternal_uv"]
        expected_uv = np.hypot(scenario["noise_uv"], scenario["mains_uv"] / np.sqrt(2))
        np.testing.assert_allclose(rest.std(axis=0), expected_uv, rtol=0.05)
        for extension, heart in ((".fqrs", "fetal_uv"), (".mqrs", "maternal_uv")):
            beats = np.round(read_beats(path.with_suffix(extension), recording) * 500).astype(int)
            power = np.square(truth[heart]).sum(axis=1)
            assert power[beats].mean() > 5 * power.mean()


def test_simulation_is_seeded_and_overwrites_nothing(simulated, tmp_path):
    invoke(app, "simulate", "--out", tmp_path, "--count", 1, "--duration", 30, "--leads", 2)
    first, second = ((simulated / f"sim000{n}.dat").read_bytes() for n in (1, 2))
    assert (tmp_path / "sim0001.dat").read_bytes() == first != second
    with pytest.raises(FecgError, match="not empty"):
        invoke(app, "simulate", "--out", tmp_path)


def test_fine_tuning_starts_from_the_checkpoint_and_says_what_it_saw(simulated, tmp_path):
    invoke(app, "train", write_recipe(tmp_path), "--out", tmp_path / "first")
    tune = (
        "train",
        "--from",
        tmp_path / "first",
        "--data",
        simulated,
        "--steps",
        4,
        "--out",
        tmp_path / "tuned",
    )
    invoke(app, *tune)
    first, tuned = (load_checkpoint(find_checkpoint(str(tmp_path / name))) for name in ("first", "tuned"))
    assert tuned.trained_on == ["simulation", "simulation and 2 of the user's recordings"]
    assert tuned.cpu_s > first.cpu_s
    assert 0 < (tuned.weights["head.weight"] - first.weights["head.weight"]).abs().max() < 0.02
    assert "at step 4" in invoke(app, *tune)


def test_a_sibling_starts_from_the_layers_that_the_two_share(tmp_path):
    invoke(app, "train", write_recipe(tmp_path), "--out", tmp_path / "il")
    sibling = write_recipe(tmp_path, '"il"', '"tc"')
    invoke(app, "train", sibling, "--from", tmp_path / "il", "--steps", 1, "--out", tmp_path / "tc")
    il, tc = (load_checkpoint(find_checkpoint(str(tmp_path / name))).weights for name in ("il", "tc"))
    assert (tc["encoder.0.down.0.0.weight"] - il["encoder.0.down.0.0.weight"]).abs().max() < 0.011
    assert len(tc) > len(il)
    with pytest.raises(FecgError, match="too little in common"):
        invoke(app, "train", "cunet", "--from", tmp_path / "il")


def test_recordings_that_cannot_teach_are_refused(tmp_path):
    invoke(app, "simulate", "--out", tmp_path / "own", "--count", 1, "--duration", 10)
    train = "train", write_recipe(tmp_path), "--data", tmp_path / "own", "--out", tmp_path / "run"
    with pytest.raises(FecgError, match=r"sim0001.*too short"):
        invoke(app, *train)
    (tmp_path / "own/sim0001.fqrs").unlink()
    with pytest.raises(FecgError, match="no recording here has fetal beat annotations"):
        invoke(app, *train)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((), "name a model"),
        (("--from", "nowhere"), "neither a checkpoint"),
        (("roinet-3il", "--recipe", "paper"), "set FECG_DATA"),
    ],
)
def test_train_says_what_is_missing(arguments, reason):
    with pytest.raises(FecgError, match=reason):
        invoke(app, "train", *arguments)
