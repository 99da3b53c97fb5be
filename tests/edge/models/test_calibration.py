from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from edge.engine.engine import Engine
from edge.models.calibration import UNCALIBRATED, Calibration, calibration_of
from edge.models.manifest import attach, read_model
from edge.models.registry import load_model, shipped_files
from firmware_bridge.simulation import Scenario, Wearer
from training.evaluation.scores import run
from training.simulated import random_wearer


def test_the_engine_applies_the_calibration_in_a_model_file(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.engine.quality.gate.STEADY_QUALITY", 2)  # or the bolder one would carry it on
    monkeypatch.setattr("edge.engine.fetus.FetalFollower._recognise", lambda *_: [])  # or know the heart
    manifest, graph = read_model(shipped_files("roinet-edge")["onnx"])
    wearer, qualities = random_wearer(3, 0, 14.0, 4), []
    for calibration in (Calibration(1, 0), Calibration(0.5, -4)):
        (path := tmp_path / "mine.onnx").write_bytes(
            attach(graph, replace(manifest, calibration=calibration))
        )
        engine = Engine(wearer.info, load_model(path))
        rates = [rate for block in wearer for rate in engine.push(block).rates]
        assert any(rate.fetal_bpm for rate in rates) == (calibration.offset == 0)
        qualities.append(np.array([rate.quality for rate in rates if rate.quality]))
    assert qualities[1] == pytest.approx(expit(0.5 * logit(qualities[0]) - 4), rel=1e-3)


def test_the_further_offset_withholds_only_rates_marked_irregular():
    model = load_model()
    strict = replace(model, manifest=replace(model.manifest, calibration=Calibration(irregular=-30)))
    for pattern, withheld in (("sinus", False), ("bigeminy", True)):
        wearer = Wearer(Scenario(duration_s=16, leads=1, fetal_pattern=pattern), seed=1)
        usual, fewer = (
            sum(bool(rate.fetal_bpm) for rate in run(wearer, one).rates) for one in (model, strict)
        )
        assert usual > 20 and (fewer < usual / 2 if withheld else fewer == usual)


def test_an_extractor_needs_no_calibration_and_may_use_the_name_for_its_own_ends():
    assert calibration_of(object()) == UNCALIBRATED
    assert calibration_of(type("Mine", (), {"calibration": 0.5})()) == UNCALIBRATED


@pytest.mark.parametrize(("slope", "offset"), [(0, 0), (-1, 0), (np.nan, 0), (np.inf, 0), (1, np.inf)])
def test_a_calibration_cannot_turn_the_scale_over(slope, offset):
    with pytest.raises(ValueError, match="slope above 0"):
        Calibration(slope, offset)
