"""Whitening, which the matched filters rely on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from edge.models.features import high_pass, whiten

QRS = np.gradient(np.exp(-0.5 * (np.arange(-40, 41) / 3) ** 2))


def matched_snr(signal, beats):
    pieces = signal[beats[:, None] + np.arange(-15, 16)]
    matched = np.correlate(signal, pieces.mean(axis=0), "same")
    return matched[beats].mean() / matched[beats[:, None] + np.arange(60, 140)].std()


@pytest.mark.parametrize(("band_hz", "gain"), [((8, 20), 1.5), ((45, 95), 1.1), ((1, 240), 0.93)])
def test_beats_stand_further_out_of_coloured_noise_and_no_less_out_of_white(band_hz, gain):
    rng, beats = np.random.default_rng(0), np.arange(100, 15_800, 200)
    coloured = sosfilt(butter(4, band_hz, "band", fs=500, output="sos"), rng.standard_normal(16_000))
    signal = coloured / coloured.std() + 0.2 * rng.standard_normal(16_000)
    signal[beats[:, None] + np.arange(-40, 41)] += 8 * QRS
    fast = high_pass(signal)
    assert matched_snr(whiten(fast), beats) > gain * matched_snr(fast, beats)


@given(st.integers(0, 1000), st.sampled_from([1e-6, -1.0, 1e5]))
def test_it_is_blind_to_the_unit_and_keeps_gaps_empty(seed, unit):
    fast = np.random.default_rng(seed).standard_normal(2000)
    fast[700:900] = 0
    np.testing.assert_allclose(whiten(unit * fast) / unit, whiten(fast), atol=1e-9)
    assert not whiten(fast)[700:900].any()
    assert not whiten(0 * fast).any()


def test_it_moves_no_beat():
    fast = np.zeros(2000)
    fast[960:1041] = np.gradient(QRS)
    assert np.abs(whiten(fast)).argmax() == 1000
