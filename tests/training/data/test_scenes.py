import numpy as np
import pytest

from edge.dsp.arrays import find_peaks
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_samples
from training.data.batches import Sampler
from training.data.labour import load_annotated
from training.data.library import Library, load_library
from training.data.pool import as_pool, make_pool
from training.data.scenes import make_scene


@pytest.fixture(scope="module")
def pool():
    return make_pool(Library(), 80, seed=0)


def test_scenes_follow_from_the_seed_and_some_have_no_fetus(pool):
    np.testing.assert_array_equal(pool[:3], make_pool(Library(), 3, seed=0))
    assert not np.array_equal(pool[:3], make_pool(Library(), 3, seed=1))
    assert np.isfinite(pool).all()
    empty = [scene for scene in pool if not scene[2].any()]
    assert 2 <= len(empty) <= 20
    assert all(scene[4].min() > 100 for scene in empty)


def test_a_batch_follows_from_its_step_and_its_mask_lies_on_the_fetal_qrs(pool):
    batch = Sampler(pool, seed=1).batch(7, 32)
    np.testing.assert_array_equal(batch.lead, Sampler(pool, seed=1).batch(7, 32).lead)
    assert not np.array_equal(batch.lead, Sampler(pool, seed=1).batch(8, 32).lead)
    slopes, mask = np.diff(batch.fetal) ** 2, batch.mask[..., 1:]
    assert slopes[mask > 0.1].sum() > 0.9 * slopes.sum()


def test_what_is_trained_is_what_the_engine_filters():
    wearer = Wearer(Scenario(16, leads=1), 1)
    signals = wearer.render()
    scene = as_pool(
        [make_scene(signals.samples.T, signals.fetal.T, signals.maternal.T, wearer.fetal_beats_s)]
    )[0]
    live = run_samples(signals.samples).wave("abdominal")[-4175:-175]
    assert np.corrcoef(scene[0, 0], live)[0, 1] > 0.9999
    marked_s = (find_peaks(-scene[4, 0].astype(float), -1, 50) + 3825) / 500
    assert len(marked_s) > 15
    assert np.abs(marked_s[:, None] - wearer.fetal_beats_s).min(axis=1).max() < 0.002


def test_stretches_without_reference_beats_are_not_taught(data):
    record = load_annotated(data / "train" / "adfecgdb" / "r10.edf")
    longest = np.diff(record.beats_s).argmax()
    start, stop = np.round(record.beats_s[longest : longest + 2] * 500).astype(int)
    assert stop - start > 1000
    assert not record.labelled[start + 30 : stop - 30].any()
    assert record.labelled.mean() > 0.85
    assert len(record.leads) == 4  # the scalp lead is left out


def test_the_splits_share_nothing(data):
    if not (data / "train" / "silesia").is_dir():
        pytest.skip("the Silesia records are not here")
    train, validation = load_library(data, "train"), load_library(data, "validation")
    assert [record.name for record in validation.pregnancies] == ["r11"]
    assert "r11" not in [record.name for record in train.pregnancies]
    ours, theirs = ({one.tobytes() for some in split.adults for one in some} for split in (train, validation))
    assert ours and theirs and not ours & theirs
    assert np.isfinite(make_pool(train, 40, seed=0)).all()
