"""The papers' metrics, on values worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.scoring import match_beats
from training.evaluation.metrics import pcc, pearson, prd, rate_error_bpm, si_snr_db, spectral_correlation


def tone(cycles, shift=0.0):
    return np.sin(2 * np.pi * cycles * np.arange(200) / 200 + shift)


def test_sensitivity_ppv_and_f1():
    reference_s = 2 + 0.5 * np.arange(10)
    found_s = [*(reference_s[:6] + 0.049), reference_s[6] + 0.051, 3.25]  # six hits, two false, four missed
    score = match_beats(found_s, reference_s, 10)
    assert (score.sensitivity, score.ppv, score.f1) == pytest.approx((60, 75, 200 / 3))


def test_prd():
    true = np.array([3.0, 4.0])
    assert [prd(found, true) for found in (true, 0 * true, -true, np.array([3.0, 3.0]))] == [0, 100, 200, 20]
    assert np.isnan(prd(true, 0 * true))


def test_the_two_papers_correlations_differ_by_the_mean():
    assert pcc(np.array([4.0, 3.0]), np.array([3.0, 4.0])) == pytest.approx(96)
    assert pearson(np.array([4.0, 3.0]), np.array([3.0, 4.0])) == pytest.approx(-100)
    assert pcc(tone(3, np.pi / 3), tone(3)) == pytest.approx(50)
    assert pearson(tone(3, np.pi / 3) + 7, tone(3)) == pytest.approx(50)
    assert pcc(0 * tone(3), tone(3)) == 0


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]))
def test_si_snr_is_20_db_for_a_tenth_of_noise_at_any_size(gain, sign):
    assert si_snr_db(sign * gain * (tone(3) + 0.1 * tone(5)), tone(3)) == pytest.approx(20)


def test_si_snr_stays_finite():
    assert [si_snr_db(found, tone(3)) for found in (tone(3), 0 * tone(3))] == pytest.approx([100, -100])


def test_spectral_correlation():
    # Of 101 bins, the truth fills one and the input that one and another.
    likeness = np.sqrt(99 / 200)
    true, abdominal = tone(3), tone(3) + tone(9)
    assert spectral_correlation(5 * tone(3, 1.0), true, abdominal) == pytest.approx(100)
    assert spectral_correlation(abdominal, true, abdominal) == pytest.approx(100 * (2 - 1 / likeness))
    leads = np.array([tone(3), tone(9)])
    assert spectral_correlation(tone(9), true, leads) == pytest.approx(100 * (1 - 1.01 / likeness))
    assert np.isnan(spectral_correlation(true, true, tone(9)))


def test_rate_error():
    at_120 = 0.5 * np.arange(9)
    assert rate_error_bpm(at_120 + 0.02, at_120) == pytest.approx(0, abs=1e-9)
    assert rate_error_bpm(0.4 * np.arange(11), at_120) == pytest.approx(30)
    # One missed beat puts two of the eight intervals at 60.
    assert rate_error_bpm(np.delete(at_120, 4), at_120) == pytest.approx(30)
    assert np.isnan(rate_error_bpm(at_120[:1], at_120))
