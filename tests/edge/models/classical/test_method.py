"""The classical methods as the engine meets them."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.engine.conditioning.filtering import condition_whole
from edge.models.extractor import WINDOW, Window
from edge.models.registry import load_model
from firmware_bridge.simulation import Scenario, Wearer
from training.evaluation.metrics import pcc, prd

each_method = pytest.mark.parametrize("name", ["svd", "ekf", "eks"])


@cache
def scene():
    """A window whose residual is empty, its fetal ECG, and the fetal beats in it."""
    wearer = Wearer(Scenario(duration_s=17, leads=1), seed=3)
    signals = wearer.render()
    lead, fetal = (condition_whole(part, 500)[:, :8000] for part in (signals.samples, signals.fetal))
    hers, beats = (
        np.round(times[times < 15.9] * 500).astype(int)
        for times in (wearer.maternal_beats_s, wearer.fetal_beats_s)
    )
    return Window(lead, np.zeros((1, WINDOW)), hers), fetal[0, -WINDOW:], beats[beats > 6050] - 6000


@each_method
def test_it_cancels_the_mother_itself_and_gives_the_fetal_ecg_in_microvolts(name):
    window, fetal, beats = scene()
    found = load_model(name).extract(window)
    assert pcc(found.waveform, fetal) > 85
    assert prd(found.waveform, fetal) < 55
    near = np.abs(np.arange(WINDOW)[:, None] - beats) <= 20
    assert np.median([found.logits[beat].max() for beat in near.T]) > 2
    assert found.logits[50:-50][~near.any(axis=1)[50:-50]].max() < 0


@each_method
@pytest.mark.parametrize("gain", [2.0**-20, -1.0, 2.0**20])
def test_it_is_blind_to_the_unit_and_the_polarity(name, gain):
    window, model = scene()[0], load_model(name)
    usual, scaled = model.extract(window), model.extract(replace(window, history=gain * window.history))
    np.testing.assert_allclose(scaled.logits, usual.logits, atol=1e-6)
    np.testing.assert_allclose(scaled.waveform / gain, usual.waveform, atol=1e-6)


@each_method
def test_it_abstains_when_the_mother_was_not_found(name):
    found = load_model(name).extract(replace(scene()[0], maternal_beats=np.zeros(0, dtype=int)))
    assert found.logits.max() < -6
    assert not found.waveform.any()


@each_method
@pytest.mark.filterwarnings("error")
@given(
    length=st.integers(WINDOW, 8000),
    gap=st.tuples(st.integers(0, 8000), st.integers(0, 8000)),
    hers=st.sets(st.integers(0, 7999), max_size=40),
)
def test_any_history_gap_and_maternal_beats_give_finite_numbers_and_nothing_in_the_gap(
    name, length, gap, hers
):
    history = scene()[0].history[:, :length].copy()
    history[:, min(gap) : max(gap)] = 0
    places = np.array(sorted(place for place in hers if place < length), dtype=int)
    found = load_model(name).extract(Window(history, np.zeros((1, WINDOW)), places))
    assert found.logits.shape == found.waveform.shape == (WINDOW,)
    assert np.isfinite([found.logits, found.waveform]).all()
    assert not found.waveform[history[0, -WINDOW:] == 0].any()


def test_they_need_neither_a_runtime_nor_the_training_tools():
    script = """
import sys
sys.modules.update(dict.fromkeys(["torch", "onnxruntime", "ai_edge_litert", "scipy", "training"]))
from edge import Engine
from firmware_bridge.simulation import Scenario, Wearer
for name in ("svd", "ekf", "eks"):
    wearer = Wearer(Scenario(duration_s=12, leads=1), seed=3)
    engine = Engine(wearer.info, name)
    print(any(rate.fetal_bpm for block in wearer for rate in engine.push(block).rates))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["True"] * 3, done.stderr
