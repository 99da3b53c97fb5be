"""Fitting a model's calibration of the quality figure, and storing it."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

pytest.importorskip("sklearn")

from compress.calibrate import app
from edge.models import registry
from edge.models.calibration import UNCALIBRATED, Calibration
from edge.models.classical import stored
from edge.models.manifest import detach
from tests.training.tiny import invoke
from training.evaluation.model_calibration import ENOUGH_SCENES, fit_calibration, thresholds


def fitted(truth, scenes, seed=0):
    """From rows that are right as often as `truth` says."""
    rng, count = np.random.default_rng(seed), 60 * scenes
    log_odds, irregular = rng.uniform(-2, 7, count), rng.random(count) < 0.4
    right = rng.random(count) < truth.quality(log_odds, irregular)
    return fit_calibration(log_odds, irregular, np.zeros(count, dtype=bool), right, np.arange(count) // 60)


@pytest.mark.parametrize("truth", [Calibration(), Calibration(0.7, -0.3), Calibration(1, 0, -2)])
def test_the_fit_finds_where_a_model_is_right_often_enough(truth):
    assert thresholds(fitted(truth, 600)) == pytest.approx(thresholds(truth), abs=0.3)


@settings(max_examples=20)
@given(st.floats(0.1, 3), st.floats(-9, 9), st.floats(-3, 3), st.integers(0, 100))
def test_it_is_never_bolder_than_the_perceptron_nor_on_few_scenes_than_the_default(
    slope, offset, more, scenes
):
    boldest = Calibration() if scenes >= ENOUGH_SCENES else UNCALIBRATED
    found = thresholds(fitted(Calibration(slope, offset, more), scenes))
    assert np.all(np.subtract(found, thresholds(boldest)) > -0.01)


def test_a_model_that_is_sure_and_wrong_shows_nothing():
    count = 6000
    log_odds, never = np.linspace(1, 7, count), np.zeros(count, dtype=bool)
    assert (
        fit_calibration(log_odds, never, never, never, np.arange(count) // 60).quality(log_odds).max() < 0.5
    )


def test_the_command_changes_only_the_calibration_of_both_files_and_of_a_method(tmp_path, monkeypatch):
    monkeypatch.delenv("FECG_DATA", raising=False)
    files = [shutil.copy(path, tmp_path) for path in registry.shipped_files("roinet-3il").values()]
    monkeypatch.setattr(registry, "SHIPPED", tmp_path)
    monkeypatch.setattr(stored, "FITTED", Path(shutil.copy(stored.FITTED, tmp_path)))
    paths = list(registry.shipped_files("roinet-3il").values())
    before = [detach(path) for path in paths]
    printed = invoke(app, "roinet-3il", "svd", "--scenes", 3)
    assert len(paths) == len(files) == 2
    for path, (manifest, graph) in zip(paths, before, strict=True):
        calibration = registry.load_model("roinet-3il").calibration
        assert detach(path) == (replace(manifest, calibration=calibration), graph)
        assert calibration != manifest.calibration and b"fecg_manifest" not in graph
    assert f"svd: slope {registry.load_model('svd').calibration.slope:g}," in printed
