"""What electrodes pick up besides hearts. Every function returns `count` samples with an RMS of 1."""

import numpy as np

from firmware_bridge.blocks import Floats


def unit_rms(signal: Floats) -> Floats:
    return signal / (np.sqrt(np.mean(np.square(signal))) or 1.0)


def _white_spectrum(rng: np.random.Generator, bins: int) -> np.ndarray:
    return rng.standard_normal(2 * bins).view(complex)


def dry_electrode(rng: np.random.Generator, count: int, rate_hz: float) -> Floats:
    """The noise model of Orvas et al. (the CUNet paper): pink, then white, plus an impulsive mixture.

    The paper does not say how each spectrum is normalised; here, to a peak of 1. The pink part starts at
    1 Hz, the edge of the band in which they measured it, so that the noise does not depend on the length.
    """
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    pink_to_hz, white_to_hz = rng.uniform(9, 12), rng.uniform(60, 90)
    pink = _white_spectrum(rng, len(hz)) * ((hz >= 1) & (hz <= pink_to_hz)) / np.sqrt(np.maximum(hz, 1))
    white = _white_spectrum(rng, len(hz)) * ((hz > pink_to_hz) & (hz <= white_to_hz))
    mixture = np.fft.rfft(rng.standard_normal(count) * np.where(rng.random(count) < 0.1, 10, 1))
    parts = ((2.0, pink), (0.2, white), (0.15, mixture))
    spectrum = np.sum([weight * part / (np.abs(part).max() or 1.0) for weight, part in parts], axis=0)
    return unit_rms(np.fft.irfft(spectrum, count))


def band(
    rng: np.random.Generator, count: int, rate_hz: float, low_hz: float, high_hz: float, slope: float = 0.0
) -> Floats:
    """Gaussian noise between two soft edges, its amplitude falling as frequency to the power `slope`."""
    hz = np.maximum(np.fft.rfftfreq(count, 1 / rate_hz), 1e-3)
    gain = hz**-slope / (1 + (low_hz / hz) ** 2) / (1 + (hz / high_hz) ** 2)
    return unit_rms(np.fft.irfft(_white_spectrum(rng, len(hz)) * gain, count))


def movement(rng: np.random.Generator, count: int, rate_hz: float) -> Floats:
    """Skin dragging under an electrode, with the muscles that cause it."""
    return unit_rms(band(rng, count, rate_hz, 0.5, 6) + 0.4 * band(rng, count, rate_hz, 20, 120))
