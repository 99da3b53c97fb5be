"""Raw samples to each second's power in three slow bands."""

import numpy as np

from edge.dsp.gaps import bridged
from edge.results import LEAD_ROW_S
from firmware_bridge.blocks import Flags, Floats

BANDS_RATE_HZ = 20  # means over 50 ms: what aliases from them into the bands is negligible
REACH_S = 7  # of the filters on either side, and so their delay
# The uterus has two bands, on either side of breathing and below the mother's pulse.
UTERINE_HZ = ((0.1, 0.25), (0.35, 0.8))
MOVEMENT_HZ = (1.5, 4.0)  # a moving electrode reaches up here, and the uterus hardly does

UTERINE, MOVEMENT = slice(0, 2), 2
"""Places along the first axis of `SlowBands.push`."""

_KEPT = 2 * REACH_S * BANDS_RATE_HZ
_FFT = 512


def _responses() -> np.ndarray:
    """Each has unit energy, so that its output's power is a spectral density, and passes no offset."""
    times_s = np.linspace(-REACH_S, REACH_S, _KEPT + 1)
    window = np.kaiser(len(times_s), 5)
    kernels = [
        window * (high * np.sinc(2 * high * times_s) - low * np.sinc(2 * low * times_s))
        for low, high in (*UTERINE_HZ, MOVEMENT_HZ)
    ]
    kernels = [kernel - window * kernel.sum() / window.sum() for kernel in kernels]
    return np.fft.rfft([kernel / np.linalg.norm(kernel) for kernel in kernels], _FFT)[:, None]


_RESPONSES = _responses()


class SlowBands:
    def __init__(self, leads: int) -> None:
        self.slow = np.full((leads, _KEPT), np.nan)
        """Leads × the samples at `BANDS_RATE_HZ` from which the last push was filtered; NaN in gaps."""

    def push(self, raw: Floats, absent: Flags) -> Floats:
        """Bands × leads × seconds, for the `LEAD_ROW_S` that end `REACH_S` before the end of `raw`.

        `raw` is leads × samples, and `absent` is leads × seconds: those whose samples are to be ignored.
        """
        fresh = _means(bridged(raw), LEAD_ROW_S * BANDS_RATE_HZ)
        fresh[absent.repeat(BANDS_RATE_HZ, axis=1)] = np.nan
        self.slow = np.concatenate([self.slow[:, -_KEPT:], fresh], axis=1)
        slow = bridged(self.slow)
        bands = np.fft.irfft(np.fft.rfft(slow - slow[:, :1], _FFT) * _RESPONSES)[..., _KEPT : slow.shape[1]]
        seconds = bands.reshape(*bands.shape[:2], LEAD_ROW_S, BANDS_RATE_HZ)
        return np.vecdot(seconds, seconds) / BANDS_RATE_HZ


def _means(signal: Floats, count: int) -> Floats:
    """Over `count` equal parts. Edges may fall between samples: rounding them would let mains through."""
    width = signal.shape[1] / count
    edges = np.arange(count) * width
    whole = edges.astype(int)
    sums = np.add.reduceat(signal, whole, axis=1)
    before_edge = signal[:, whole] * (edges - whole)
    sums -= before_edge
    sums[:, :-1] += before_edge[:, 1:]
    return sums / width
