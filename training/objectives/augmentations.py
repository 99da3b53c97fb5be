"""The DPSS paper's three augmentations. Each takes and gives a batch's parts × samples, for one window."""

from dataclasses import fields

import numpy as np

from edge.models.spectrogram import Stft
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from training.data.batches import Batch

_PARTS = [part.name for part in fields(Batch)]
INPUT_PARTS = [_PARTS.index("lead"), _PARTS.index("residual")]
FETAL, MASK = _PARTS.index("fetal"), _PARTS.index("mask")

JITTER_DB = -3.0  # against the fetal power
PADDING_DB = -10.0  # against the signal that it replaces
MASKED_BELOW_HZ = 50.0
# The paper gives no figure for these.
CROP_BETA = 2.0
MASKED_SHARE = 0.1
_STFT = Stft(fft=64, window=64, hop=16, bins=32)


def jitter(parts: Floats, random: np.random.Generator) -> Floats:
    """Add white noise."""
    noisy = parts.copy()
    noisy[INPUT_PARTS] += 10 ** (JITTER_DB / 20) * parts[FETAL].std() * random.standard_normal(parts.shape[1])
    return noisy


def crop(parts: Floats, random: np.random.Generator) -> Floats:
    """Keep the middle, and put noise and no heart around it."""
    samples = parts.shape[1]
    outside = np.abs(np.arange(samples) - samples / 2) > random.beta(CROP_BETA, CROP_BETA) * samples / 2
    cropped = parts * ~outside
    sizes = 10 ** (PADDING_DB / 20) * parts[INPUT_PARTS].std(axis=1, keepdims=True)
    cropped[INPUT_PARTS] += sizes * outside * random.standard_normal(samples)
    return cropped


def mask_bins(parts: Floats, random: np.random.Generator) -> Floats:
    """Empty random time-frequency bins, the same ones in the lead and in the hearts that make it up."""
    samples = parts.shape[1]
    low = np.arange(_STFT.bins)[:, None] * RATE_HZ / _STFT.fft < MASKED_BELOW_HZ
    emptied = low & (random.random((_STFT.bins, _STFT.frames(samples))) < MASKED_SHARE)
    masked = parts - _STFT.inverse(_STFT.forward(parts) * emptied, samples)
    masked[MASK] = parts[MASK]
    return masked


def augmented(batch: Batch, random: np.random.Generator, share: float) -> Batch:
    """Single-lead windows, `share` of them with one of the three."""
    windows = np.concatenate([getattr(batch, part) for part in _PARTS], axis=1)
    for number in np.flatnonzero(random.random(len(windows)) < share):
        windows[number] = (jitter, crop, mask_bins)[random.integers(3)](windows[number], random)
    return Batch(*np.split(windows, len(_PARTS), axis=1))
