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


def high_pass(signal: Floats) -> Floats:
    """Keep what is faster than 9 Hz, with no delay."""
    return signal - slide(signal, _SLOW)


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
