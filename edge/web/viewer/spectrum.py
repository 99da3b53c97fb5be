"""A lead's spectrum by Welch's method. scipy's takes no gaps, and is too large to load in the daemon."""

import numpy as np

from firmware_bridge.blocks import Floats

SEGMENT_S = 2.0  # steps of 0.5 Hz: mains stands apart from its neighbours
MAX_HZ = 250.0  # half the engine's rate


def amplitude_spectrum(lead: Floats, rate_hz: float) -> tuple[float, Floats]:
    """The step in Hz, and the density in units per √Hz from one step up. Segments with a gap are left out."""
    size = round(SEGMENT_S * rate_hz)
    step_hz = rate_hz / size
    if len(lead) < size:
        return step_hz, np.empty(0)
    segments = np.lib.stride_tricks.sliding_window_view(lead, size)[:: size // 2]
    segments = segments[np.isfinite(segments).all(axis=1)]
    if not len(segments):
        return step_hz, np.empty(0)
    window = np.hanning(size)
    transform = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    power = 2 * np.mean(np.abs(transform) ** 2, axis=0) / (rate_hz * np.sum(window**2))
    return step_hz, np.sqrt(power[1 : min(size // 2, int(MAX_HZ / step_hz) + 1)])
