"""Periods at which something recurs exactly, found by the harmonic sum of the spectrum (Schroeder 1968).

A timer puts a line at every multiple of its frequency. A heart's wander smears its high harmonics, so each
bin is measured against its close neighbours, and not against the noise floor.
"""

import math
from collections.abc import Iterator

import numpy as np

from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

FOLDED = 32 * RATE_HZ
"""The longest stretch that is searched. Even a flat trace wanders by over a millisecond in this time."""
FFT_SIZE = 2**15
PERIODS_S = (0.18, 2.5)  # a faster timer recurs at a multiple of its period; a square wave has two edges
BAND_HZ = (8, 80)
NEIGHBOURS = 23  # bins on either side: 0.35 Hz
ENVELOPE_BINS = 256  # 4 Hz: the noise's spectrum is levelled this coarsely
MAX_LINE = 8.0  # times its neighbours, so that a lone tone is no comb
MIN_COMB = 5.5  # standard deviations; noise reaches about 4.5 somewhere among the periods
MAX_CANDIDATES = 3
LINE_REACH = np.arange(-4, 5)
_LOW, _HIGH = (round(hz * FFT_SIZE / RATE_HZ) for hz in BAND_HZ)


def whitened_spectrum(signal: Floats) -> np.ndarray:
    """Of leads × samples, with the leads made uncorrelated and the band levelled, so that noise is white."""
    spectrum = np.fft.rfft(signal, FFT_SIZE)
    band = spectrum[:, _LOW : _LOW + (_HIGH - _LOW) // ENVELOPE_BINS * ENVELOPE_BINS]
    pieces = band.reshape(len(band), -1, ENVELOPE_BINS).transpose(1, 0, 2)
    sizes = np.sqrt(np.vecdot(band, band).real)[:, None] + 1e-30
    pieces = pieces / sizes
    powers, axes = np.linalg.eigh((pieces @ pieces.conj().mT).real)
    floor = 1e-3 * powers.mean() + 1e-30
    whiteners = axes / np.sqrt(powers + floor)[:, None] @ axes.mT
    white = np.zeros_like(spectrum)
    white[:, _LOW : _LOW + band.shape[1]] = (whiteners @ pieces).transpose(1, 0, 2).reshape(len(band), -1)
    return white


# On a logarithmic axis each harmonic lies a fixed way from its fundamental, so a comb is a sum of slices.
_STEP = 1 / _HIGH
_LOWEST, _HIGHEST = (FFT_SIZE / RATE_HZ / period_s for period_s in reversed(PERIODS_S))
_BINS = np.rint(_LOW * np.exp(np.arange(0, math.log(_HIGH / _LOW), _STEP))).astype(int)
_FUNDAMENTALS = _LOWEST * np.exp(np.arange(0, math.log(_HIGHEST / _LOWEST), _STEP))
_SHIFTS = [round(math.log(n * _LOWEST / _LOW) / _STEP) for n in range(1, math.ceil(_HIGH / _LOWEST))]


def _harmonic_sums(lines: Floats) -> Floats:
    """For each of `_FUNDAMENTALS`."""
    spaced, sums = lines[_BINS], np.zeros(len(_FUNDAMENTALS), dtype=np.float32)
    for shift in _SHIFTS:
        part = spaced[max(shift, 0) : max(shift + len(sums), 0)]
        sums[max(-shift, 0) :][: len(part)] += part
    return sums


_ROOT_TEETH = np.sqrt(_harmonic_sums(np.ones(_HIGH + 1, dtype=np.float32)))


def candidate_periods(spectrum: np.ndarray) -> Iterator[float]:
    """In samples, the likeliest first. Each is struck from the spectrum before the next is looked for."""
    band = spectrum[:, : _HIGH + 2 * NEIGHBOURS]
    power = np.square(np.abs(band)).sum(axis=0)
    nearby = np.convolve(power, np.ones(2 * NEIGHBOURS + 1) / (2 * NEIGHBOURS + 1), "same")
    lines = np.where(power > 0, np.minimum(power / (nearby + 1e-30), MAX_LINE) - 1, 0).astype(np.float32)
    spread = float(lines[_LOW:_HIGH].std()) + 1e-30
    for _ in range(MAX_CANDIDATES):
        scores = _harmonic_sums(lines) / _ROOT_TEETH
        if scores.max() < MIN_COMB * spread:
            return
        fundamental = float(_FUNDAMENTALS[scores.argmax()])
        yield FFT_SIZE / fundamental
        lines[np.rint(np.arange(fundamental, _HIGH, fundamental)).astype(int)[:, None] + LINE_REACH] = 0
