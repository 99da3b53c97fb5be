"""Trains of pulses that are no heart: a board's timer, and a footfall."""

import numpy as np

from firmware_bridge.blocks import Floats

LATE_S = 0.002  # the most by which a timer's pulse is late
_EDGE_S = 0.0015  # the front end's low-pass rounds each edge
_DELAYS = 4096  # drawn once and repeated, so that any stretch is the same however the stream is cut


def tick(times_s: Floats, period_s: float, width_s: float, seed: int = 0) -> Floats:
    """A pulse of height 1 in every period. With half the period for its width, it is a square wave."""
    delays_s = np.random.default_rng(seed).uniform(0, LATE_S, _DELAYS)
    cycles, ages_s = np.divmod(times_s + seed * 0.137 % period_s, period_s)
    ages_s -= delays_s[cycles.astype(np.int64) % _DELAYS] + 5 * _EDGE_S
    edges = np.tanh(ages_s / _EDGE_S) - np.tanh((ages_s - width_s) / _EDGE_S)
    return edges / (2 * np.tanh(width_s / 2 / _EDGE_S))


def footfalls(
    rng: np.random.Generator,
    times_s: Floats,
    stride_s: float = 0.52,
    ring_hz: float = 22.0,
    decay_s: float = 0.02,
) -> Floats:
    """A ring of height about 1 at each step. The stride varies by 2.5 %, and the size by a quarter."""
    count = int(times_s[-1] / stride_s * 1.1) + 3
    steps_s = np.cumsum(rng.normal(stride_s, 0.025 * stride_s, count)) - 2 * stride_s
    last = np.searchsorted(steps_s, times_s) - 1
    ages_s = times_s - steps_s[last]
    ring = np.sin(2 * np.pi * ring_hz * ages_s) * np.exp(-ages_s / decay_s)
    return rng.normal(1, 0.25, count)[last] * ring / ring.max()
