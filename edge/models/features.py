"""The inputs that a manifest may name, computed the same way in training and on the device.

Each takes arrays whose last axis is one window, and is blind to the signal's unit.
"""

import numpy as np

from edge.dsp.sliding import banded, slide
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

LEAD_LIMIT = 8.0  # standard deviations; one electrode pop must not use up the int8 range
RESIDUAL_LIMIT = 5.0  # after asinh: 74 times the scale
SCALE_QUANTILE = 0.75  # of the residual's size: above the noise, and below the beats
MEAN_SHARE = 0.25  # of its mean size, which stands in where most of the window is a gap
_TINY = 1e-20  # keeps a silent window at zero, and is far below any real signal even in volts

# Subtracting this smoothing kernel is a high-pass at 9 Hz, which leaves the QRS and drops most motion.
SLOW_KERNEL = np.hanning(round(RATE_HZ / 9) | 1)
SLOW_KERNEL /= SLOW_KERNEL.sum()
_SLOW = banded(SLOW_KERNEL)

WHITENING_REACH = 20  # samples: 40 ms, which resolves the noise's spectrum to about 12 Hz
WHITENING_FLOOR = 0.2  # of the mean power: no band is raised as if it were quieter than this
_FREQUENCIES = 32
_LAGS = np.arange(-WHITENING_REACH, WHITENING_REACH + 1)
_LAG_WINDOW = np.hanning(len(_LAGS) + 2)[1:-1]
_COSINES = np.cos(np.outer(_LAGS, np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES))
_TO_SPECTRUM = (_COSINES * (_LAG_WINDOW * np.where(_LAGS, 2, 1))[:, None])[WHITENING_REACH:]
_TO_KERNEL = _COSINES.T * np.sqrt(_LAG_WINDOW) / _FREQUENCIES


def high_pass(signal: Floats) -> Floats:
    """Keep what is faster than 9 Hz, with no delay."""
    return signal - slide(signal, _SLOW)


def whiten(fast: Floats) -> Floats:
    """One high-passed lead with its spectrum levelled, with no delay.

    Motion is slow and muscle is fast, so each leaves a part of the fetal QRS's band clear. Weighing the
    bands by their quietness is what makes a matched filter the best detector. Gaps stay zero.
    """
    products = np.correlate(np.append(fast, np.zeros(WHITENING_REACH)), fast)
    spectrum = products / (products[0] + _TINY * _TINY) @ _TO_SPECTRUM
    kernel = (np.maximum(spectrum, 0) + WHITENING_FLOOR) ** -0.5 @ _TO_KERNEL
    return slide(fast, banded(kernel)) * (fast != 0)


def lead_feature(lead: Floats) -> tuple[Floats, Floats]:
    """The `lead` input, standardised, and the scale by which it was divided."""
    scale = np.sqrt((lead * lead).sum(axis=-1, keepdims=True) / lead.shape[-1]) + _TINY
    return (lead / scale).clip(-LEAD_LIMIT, LEAD_LIMIT), scale


def residual_feature(residual: Floats) -> tuple[Floats, Floats]:
    """The `residual` input and its scale: high-passed, over its 75th percentile, compressed by asinh."""
    fast = high_pass(residual)
    size = np.abs(fast)
    rank = int(size.shape[-1] * SCALE_QUANTILE)
    least = size.sum(axis=-1, keepdims=True) * (MEAN_SHARE / size.shape[-1])
    size.partition(rank)
    scale = np.maximum(size[..., rank : rank + 1], least) + _TINY
    return np.arcsinh(fast / scale).clip(-RESIDUAL_LIMIT, RESIDUAL_LIMIT), scale
