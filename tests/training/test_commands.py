"""`simulate`, and `train --from --data` on what it writes."""

import json
import shutil
from contextlib import nullcontext

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from firmware_bridge.recordings import find_recordings, open_recording, read_beats  # noqa: E402
from tests.training.tiny import invoke, write_recipe  # noqa: E402
from training.__main__ import app  # noqa: E402
from training.data.library import Library  # noqa: E402
from training.feeds import scenes  # noqa: E402
from training.feeds.feed import Folders, build_feed  # noqa: E402
from training.trainer.checkpoint import (  # noqa: E402
    CHECKPOINT,
    Checkpoint,
    find_checkpoint,
    load_checkpoint,
    save_checkpoint,
)
from training.trainer.start import first_checkpoint  # noqa: E402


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


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("FECG_DATA", raising=False)
        invoke(app, "train", write_recipe(folder), "--out", folder)
    return folder


def tune(first, data, out, *more):
    return invoke(app, "train", "--from", first, "--data", data, "--steps", 4, "--out", out, *more)


def opened(folder):
    return load_checkpoint(find_checkpoint(str(folder)))


def test_fine_tuning_starts_from_the_checkpoint_and_says_what_it_saw(first, simulated, tmp_path):
    assert "FECG_DATA is not set" in tune(first, simulated, tmp_path)
    earlier, tuned = opened(first), opened(tmp_path)
    assert tuned.trained_on == ["simulation", "simulation and 2 of the user's recordings"]
    assert tuned.recipe.name == "tiny-tuned" and tuned.cpu_s > earlier.cpu_s
    assert 0 < (tuned.weights["head.weight"] - earlier.weights["head.weight"]).abs().max() < 0.02


def test_a_run_resumes_by_the_content_of_its_data_and_its_first_weights(first, simulated, tmp_path):
    data, out = shutil.copytree(simulated, tmp_path / "data"), tmp_path / "tuned"
    tune(first, simulated, out)
    for path in data.glob("sim0001.*"):  # so they are found in another order
        path.rename(data / path.name.replace("1.", "3.") if path.suffix != ".dat" else path)
    assert "at step 4" in tune(first, data, out)

    other = opened(first)
    other.weights["head.bias"] += 0.1
    save_checkpoint(other, tmp_path / CHECKPOINT)
    with pytest.raises(FecgError, match="other weights"):
        tune(tmp_path, data, out)
    for name, change in (("sim0002.dat", b"\1\1"), ("sim0002.fqrs", None)):
        changed = shutil.copytree(simulated, tmp_path / name)
        if change:
            (changed / name).write_bytes((simulated / name).read_bytes()[:-2] + change)
        else:
            beats_s = read_beats(changed / name, open_recording(changed / "sim0002.hea"))
            (changed / name).unlink()
            np.savetxt(changed / f"{name}.txt", beats_s[1:], "%.3f")
        with pytest.raises(FecgError, match="other data"):
            tune(first, changed, out)


def test_a_fine_tuning_that_the_first_release_began_is_carried_on(first, simulated, tmp_path):
    earlier = opened(first)
    trained_on = ["simulation", "simulation and 2 of the user's recordings"]
    half = Checkpoint(earlier.recipe.for_fine_tuning(4), earlier.weights, step=2, trained_on=trained_on)
    save_checkpoint(half, tmp_path / CHECKPOINT)
    said = tune(first, simulated, tmp_path)
    assert "at step 2" in said and "no checksum" in said
    assert (opened(tmp_path).step, opened(tmp_path).recipe.name) == (4, "tiny")


def test_fine_tuning_keeps_the_public_scenes(first, simulated, tmp_path, monkeypatch):
    def marked_pool(data, count):
        assert data == tmp_path
        return np.full((count, 5, 1, 4000), 777, np.float16)

    monkeypatch.setattr(scenes, "load_pool", marked_pool)
    monkeypatch.setattr(scenes, "load_library", lambda data, split: Library())
    feed = build_feed(opened(first).recipe, Folders(tmp_path, simulated))
    assert "LUDB" in feed.description and "2 of the user's" in feed.description
    for size in (1, 32):
        public = [abs(window[0, 0]) == 777 for number in range(9) for window in feed.batch(number, size).lead]
        assert np.mean(public) == pytest.approx(2 / 3, abs=0.01)


@pytest.mark.parametrize(
    ("model", "name", "own_data", "expected"),
    [
        (None, None, False, "roinet-edge-tuned"),
        ("roinet-edge", None, True, "roinet-edge-tuned"),
        ("roinet-edge", None, False, "roinet-edge"),
        (None, "belt-2", True, "belt-2"),
        (None, "cunet", True, None),
        (None, "../up", True, None),
    ],
)
def test_a_tuned_model_has_its_own_name(model, name, own_data, expected):
    with nullcontext() if expected else pytest.raises(FecgError, match="--name"):
        assert (
            first_checkpoint(model, "device", opened("roinet-edge"), name, own_data).recipe.name == expected
        )


def test_a_sibling_starts_from_the_layers_that_the_two_share(first, tmp_path):
    sibling = write_recipe(tmp_path, '"il"', '"tc"')
    invoke(app, "train", sibling, "--from", first, "--steps", 1, "--out", tmp_path / "tc")
    il, tc = opened(first).weights, opened(tmp_path / "tc").weights
    assert (tc["encoder.0.down.0.0.weight"] - il["encoder.0.down.0.0.weight"]).abs().max() < 0.011
    assert len(tc) > len(il)
    with pytest.raises(FecgError, match="too little in common"):
        invoke(app, "train", "cunet", "--from", first)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((), "name a model"),
        (("--from", "nowhere"), "neither a checkpoint"),
        (("roinet-3il", "--recipe", "paper"), "set FECG_DATA"),
        (("roinet-edge", "--noise", "nowhere"), "nowhere: no such folder"),
        (("roinet-3il", "--recipe", "paper", "--noise", "."), "give no --data or --noise"),
    ],
)
def test_train_says_what_is_missing(arguments, reason):
    with pytest.raises(FecgError, match=reason):
        invoke(app, "train", *arguments)
