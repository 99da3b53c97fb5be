"""What is taken from a user's folders, what is left out, and what is refused."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.engine.conditioning.filtering import condition_whole
from edge.results import RATE_HZ
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import save_table
from training.data.labels import on_mother, stretches
from training.data.library import Library
from training.data.own import load_own
from training.data.own_scenes import own_scene


def save(folder, name, beats=None, seed=0, **scenario):
    """`beats` chooses the labels from the wearer."""
    wearer = Wearer(Scenario(**{"duration_s": 20, "leads": 2} | scenario), seed)
    save_table(folder / f"{name}.csv", wearer.render().samples)
    if beats:
        np.savetxt(folder / f"{name}.fqrs.txt", beats(wearer), "%.3f")
    return wearer


def fetal(wearer):
    return wearer.fetal_beats_s


def load(data=None, noise=None):
    lines = []
    return load_own(data, noise, lines.append), lines


def test_model_labels_are_the_true_beats_and_unheard_stretches_are_not_taught(tmp_path):
    loose = tuple((lead, 20, 28) for lead in range(3))
    wearer = save(tmp_path, "visit", duration_s=70, leads=3, loose=loose, fetal_stop_s=56)
    own, (line,) = load(tmp_path)
    assert (own.model_labelled, own.labelled) == (1, 0) and line.endswith("model-labelled")
    assert (
        len(own.pregnancies) == 2 and 26 < sum(one.leads.shape[1] for one in own.pregnancies) / RATE_HZ < 49
    )
    for stretch in own.pregnancies:
        found_s = stretch.beats_s
        rows_s = np.lib.stride_tricks.sliding_window_view(wearer.fetal_beats_s, len(found_s))
        assert np.ptp(rows_s - found_s, axis=1).min() < 0.01  # true beats in a row, with none left out
        assert np.diff([0, *found_s, stretch.leads.shape[1] / RATE_HZ]).max() < 0.5
    # Every scene with the fetus's waveform has its labels, and few have neither.
    scenes = [own_scene(np.random.default_rng(n), own, Library()) for n in range(20)]
    assert np.mean([(scene[4] < 1).sum() >= 4 for scene in scenes]) > 0.85


def test_every_file_that_is_left_out_is_named_with_its_reason(tmp_path):
    save(tmp_path, "good", fetal)
    shutil.copy(tmp_path / "good.csv", tmp_path / "twin.csv")
    save(tmp_path, "short", fetal, duration_s=8)
    save(tmp_path, "single", leads=1)
    save(tmp_path, "unheard", fetal_bpm=None)
    save(tmp_path, "sparse", lambda wearer: fetal(wearer)[:10], seed=1)
    save(tmp_path, "mislabelled", lambda wearer: np.arange(0.1, 19.9, 0.377), seed=2)
    (tmp_path / "broken.edf").write_text("not EDF")
    (tmp_path / "photo.jpg").touch()
    (tmp_path / "older").mkdir()
    own, lines = load(tmp_path)
    assert (own.labelled, own.model_labelled) == (1, 0)
    reasons = dict(
        line.removeprefix(f"Left out {tmp_path}/").split(": ", 1) for line in lines if "Left out" in line
    )
    expected = {
        "twin.csv": "same signal",
        "short.csv": "too short",
        "single.csv": "one lead",
        "unheard.csv": "reliable",
        "sparse.csv": "annotated",
        "mislabelled.csv": "no lead shows a fetal QRS",
        "broken.edf": "EDF",
        "photo.jpg": "not one of",
        "older": "not one of",
    }
    assert reasons.keys() == expected.keys()
    assert all(expected[name] in reason for name, reason in reasons.items()), reasons


def test_a_lead_without_the_fetus_is_not_taught_its_beats(tmp_path):
    wearer = Wearer(Scenario(20, leads=1))
    signals = wearer.render()
    save_table(tmp_path / "a.csv", np.hstack([signals.samples - signals.fetal, signals.samples]))
    np.savetxt(tmp_path / "a.fqrs.txt", wearer.fetal_beats_s, "%.3f")
    (stretch,) = load(tmp_path)[0].pregnancies
    assert len(stretch.leads) == 1 and np.abs(stretch.fetal).max() > 10


def test_the_mothers_labels_stop_the_training_and_a_slower_fetus_does_not(tmp_path):
    save(tmp_path, "block", fetal, fetal_bpm=52)
    assert load(tmp_path)[0].labelled == 1
    save(tmp_path, "hers", lambda wearer: wearer.maternal_beats_s, seed=1)
    with pytest.raises(FecgError, match=r"the mother's.*hers\.fqrs\.txt") as refusal:
        load(tmp_path)
    assert "block" not in str(refusal.value)


@pytest.mark.parametrize("leads", [1, 4])
@pytest.mark.parametrize(
    "scenario",
    [
        {"fetal_bpm": 45},
        {"fetal_bpm": 76},
        {"fetal_bpm": 290},
        {"fetal_bpm": 75, "maternal_bpm": 135},
        {"fetal_uv": 150, "maternal_uv": 80},  # told apart only because this fetus has a narrow QRS
    ],
    ids=str,
)
def test_whose_beats_they_are_does_not_depend_on_rate_or_size(scenario, leads):
    wearer = Wearer(Scenario(15, leads=leads, **scenario), 0)
    filtered = np.nan_to_num(condition_whole(wearer.render().samples, RATE_HZ))
    assert not on_mother(filtered, wearer.fetal_beats_s).any()
    assert on_mother(filtered, wearer.maternal_beats_s).all()


def test_labels_that_slip_to_the_mother_lose_only_that_stretch(tmp_path):
    def slipping(wearer):
        own_s, hers_s = wearer.fetal_beats_s, wearer.maternal_beats_s
        return np.concatenate([own_s[own_s < 30], hers_s[hers_s > 30.3]])

    save(tmp_path, "visit", slipping, duration_s=45)
    own, (line,) = load(tmp_path)
    assert "30 of 45 s" in line and "in 15 s the labels follow the mother" in line
    assert np.diff(own.pregnancies[0].beats_s).max() < 0.5


def test_mit_bih_is_refused_as_data_and_the_labour_records_are_not(data, tmp_path):
    for path in data.glob("train/mitdb/[12][01][0679].*"):  # with ectopic, bigeminal and paced hearts
        shutil.copy(path, tmp_path)
    with pytest.raises(FecgError, match="the mother's") as refusal:
        load(tmp_path)
    assert str(refusal.value).count(".atr") == len(list(tmp_path.glob("*.hea"))) >= 6
    own, (line,) = load(data / "train" / "silesia" / "r05.hea")
    assert own.labelled == 1 and "mother" not in line


def test_noise_gives_scenes_with_and_without_a_fetus_and_takes_no_known_pregnancy(tmp_path):
    save(tmp_path, "pregnant", fetal)
    with pytest.raises(FecgError, match="nothing here can be learned from"):
        load(noise=tmp_path)
    save(tmp_path, "adult", fetal_bpm=None, duration_s=13)
    save(tmp_path, "misfiled", seed=1)
    own, lines = load(noise=tmp_path)
    assert [("shows a fetal rate" in line, "holds a fetus" in line) for line in lines] == [
        (False, False),
        (True, False),
        (False, True),
    ]
    scenes = np.stack([own_scene(np.random.default_rng(n), own, Library()) for n in range(30)])
    empty = ~scenes[:, 2].any(axis=(1, 2))
    assert np.isfinite(scenes).all() and 4 <= empty.sum() <= 18 and scenes[empty, 4].min() > 100


@given(st.lists(st.integers(1, 40), max_size=8), st.integers(1, 10))
def test_stretches_cover_exactly_the_runs_that_are_long_enough(lengths, shortest):
    usable = np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
    covered = np.zeros(len(usable), dtype=int)
    for start, stop in stretches(usable, shortest, 2 * shortest):
        assert shortest <= stop - start <= 2 * shortest
        covered[start:stop] += 1
    assert (covered == usable & np.repeat(np.array(lengths) >= shortest, lengths)).all()
