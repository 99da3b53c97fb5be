"""Any source rate to the engine's, at any place in an endless stream.

Library resamplers need a small rational ratio or hide a delay; a board's rate can be any number, and beat
times must not drift over a day. So each output sample is computed straight from its own time.
"""

import math
from functools import lru_cache

import numpy as np

from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

HALF_WIDTH = 6  # samples of the slower rate; short, as only the band under 95 Hz has to come through clean


def reach(rate_hz: float) -> int:
    """How many source samples on either side go into one output sample."""
    return math.ceil(HALF_WIDTH * max(1.0, rate_hz / RATE_HZ))


@lru_cache(maxsize=2)  # at a whole-numbered rate every second starts at the same phase
def _kernels(rate_hz: float, first: float, count: int) -> tuple[Indices, Floats]:
    positions = first + np.arange(count) * (rate_hz / RATE_HZ)
    taps = np.floor(positions).astype(int)[:, None] + np.arange(1 - reach(rate_hz), reach(rate_hz) + 1)
    distance = (taps - positions[:, None]) / max(1.0, rate_hz / RATE_HZ)
    angle = np.pi * np.clip(distance / HALF_WIDTH, -1, 1)
    weights = np.sinc(distance) * (0.42 + 0.5 * np.cos(angle) + 0.08 * np.cos(2 * angle))  # Blackman
    return taps, weights / weights.sum(axis=1, keepdims=True)


def resample(lead: Floats, rate_hz: float, first: float, count: int) -> Floats:
    """`count` samples at `RATE_HZ`, starting `first` source samples into `lead`, with `reach` to spare."""
    if rate_hz == RATE_HZ:
        return lead[round(first) : round(first) + count]
    taps, weights = _kernels(rate_hz, round(first, 6), count)
    return np.einsum("ij,ij->i", lead.take(taps), weights)
