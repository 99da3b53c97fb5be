import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.models.spectrogram import Stft

SETTINGS = st.sampled_from([Stft(256, 100, 15, 128, 8), Stft(32, 32, 16, 16, 8), Stft(64, 50, 10, 32)])


@given(SETTINGS, st.integers(4, 20))
def test_a_frame_is_the_fourier_transform_about_its_centre(stft, frame):
    signals = np.random.default_rng(frame).standard_normal((2, 2000))
    taper, half = np.hanning(stft.window + 1)[:-1], stft.window // 2
    piece = signals[:, frame * stft.hop - half :][:, : stft.window] * taper / np.linalg.norm(taper)
    expected = np.fft.rfft(np.roll(np.pad(piece, ((0, 0), (0, stft.fft - stft.window))), -half, axis=1))
    spectra = stft.forward(signals)[..., frame]
    np.testing.assert_allclose(spectra[0::2] + 1j * spectra[1::2], expected[:, : stft.bins], atol=1e-5)


@given(SETTINGS, st.integers(300, 2100), st.floats(3, 110))
def test_the_inverse_restores_a_signal_in_the_engines_band(stft, samples, hz):
    signal = (np.sin(2 * np.pi * hz * np.arange(samples) / 500) * np.hanning(samples))[None]
    spectra = stft.forward(signal)
    assert spectra.shape[-1] % stft.multiple == 0
    np.testing.assert_allclose(stft.inverse(spectra, samples), signal, atol=2e-3)


@given(SETTINGS)
def test_no_sample_of_a_window_is_left_to_the_tail_of_one_frame(stft):
    assert stft.overlap(2000).min() > 0.4


def test_frames_that_leave_holes_are_refused():
    with pytest.raises(ValueError, match="hop"):
        Stft(32, 32, 17, 8)
