"""A short kernel slid along signals, as one matrix product.

`np.convolve` calls BLAS once for every sample, which takes several times as long.
"""

from functools import cache

import numpy as np

from firmware_bridge.blocks import Floats, Indices

_BLOCK = 16  # samples of output from each row of the product


@cache
def _taps_by_place(taps: int) -> Indices:
    """Which tap joins each sample of input to each of output; `taps` where none does."""
    which = np.arange(_BLOCK + taps - 1)[:, None] - np.arange(_BLOCK)
    return np.where((which >= 0) & (which < taps), which, taps)


def banded(kernel: Floats) -> Floats:
    """A kernel of odd length as `slide` takes it. With one row for each signal, each gets its own."""
    taps = kernel.shape[-1]
    padded = np.zeros((*kernel.shape[:-1], taps + 1))
    padded[..., :taps] = kernel
    return padded.take(_taps_by_place(taps), axis=-1)


def slide(signal: Floats, band: Floats) -> Floats:
    """`np.correlate(row, kernel, mode="same")` along the last axis, in float64. It must hold no NaN."""
    *rows, length = signal.shape
    span, blocks = band.shape[-2], -(-length // _BLOCK)
    margin = (span - _BLOCK) // 2
    padded = np.zeros((*rows, blocks * _BLOCK + 2 * margin))
    padded[..., margin : margin + length] = signal
    strides = (*padded.strides[:-1], _BLOCK * padded.itemsize, padded.itemsize)
    windows = np.ndarray((*rows, blocks, span), padded.dtype, padded, strides=strides)
    return (windows.copy() @ band).reshape(*rows, blocks * _BLOCK)[..., :length]
