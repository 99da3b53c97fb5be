import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.models.kinds import OUTPUTS, Features
from training.calibration import fit_evidence

SAMPLES = np.arange(2000)


def example(seed, size):
    """A method that does nothing: its waveform is the residual, noise and all."""
    random = np.random.default_rng(seed)
    beats = np.arange(random.integers(30, 200), 1970, random.integers(180, 260))
    offsets = SAMPLES - beats[:, None]
    residual = size * np.exp(-0.5 * (offsets / 2.5) ** 2).sum(0) + random.standard_normal(2000)
    return residual, residual, np.exp(-0.5 * (offsets / 6) ** 2).max(0) * (size > 0)


@pytest.fixture(scope="module")
def evidence():
    return fit_evidence(example(seed, (0, 3, 6, 12)[seed % 4]) for seed in range(60))


def test_clear_beats_are_likely_and_what_lies_between_is_not(evidence):
    waveform, residual, mask = example(100, 12)
    logits = evidence.logits(waveform, residual)
    assert logits[mask == 1].min() > 0
    assert logits[mask < 1e-6].max() < -3


def test_noise_alone_never_passes_for_a_run_of_beats(evidence):
    for seed in range(100, 130):
        logits = evidence.logits(*example(seed, 0)[:2])
        best_of_each_half_second = logits.reshape(8, -1).max(axis=1)
        assert np.mean(1 / (1 + np.exp(-best_of_each_half_second))) < 0.5


def test_the_chances_are_calibrated(evidence):
    examples = [example(seed, (0, 3, 6, 12)[seed % 4]) for seed in range(100, 140)]
    chance = np.concatenate([1 / (1 + np.exp(-evidence.logits(*pair))) for *pair, _ in examples])
    truth = np.concatenate([mask for *_, mask in examples])
    for low in (0.0, 0.33, 0.66):
        inside = (chance >= low) & (chance < low + 0.33)
        assert truth[inside].mean() == pytest.approx(chance[inside].mean(), abs=0.08)


@given(st.floats(1e-7, 1e7), st.sampled_from([-1, 1]))
def test_neither_unit_nor_polarity_matters(evidence, unit, sign):
    waveform, residual, _ = example(1, 6)
    scaled = evidence.logits(sign * unit * waveform, unit * residual)
    np.testing.assert_allclose(scaled, evidence.logits(waveform, residual), atol=1e-6)


def test_nothing_is_heard_in_a_gap_or_from_a_silent_method(evidence):
    waveform, residual, _ = example(2, 12)
    assert evidence.logits(waveform, residual * (SAMPLES < 900))[950:].max() < -6
    assert evidence.logits(0 * waveform, residual).max() < -6


@pytest.mark.parametrize("kind", ["fetal", "fetal_asinh", "maternal"])
def test_a_perfect_network_gives_the_signal_back_in_its_unit(kind):
    lead, residual, signal = np.random.default_rng(0).normal(0, 1e-5, (3, 1, 2000))
    seen, output = Features(lead * 9, residual), OUTPUTS[kind]
    np.testing.assert_allclose(output.decode(output.encode(signal[0], seen), seen), signal[0])
