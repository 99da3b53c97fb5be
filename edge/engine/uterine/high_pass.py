"""Tells from the signal itself whether the source's high-pass filter has removed the uterus's bands.

Electrodes on skin always have an offset, and it always drifts. A lead with neither has been filtered.
"""

import numpy as np

from edge.dsp.quantile import quantile
from edge.engine.uterine.bands import BANDS_RATE_HZ
from firmware_bridge.blocks import Flags, Floats

MEMORY = 60  # pushes: ten minutes
LAG = 2  # pushes between two levels whose difference is drift: it lies about 0.02 Hz
# Both are amplitude densities against that of the movement band, which at rest holds the mother's ECG.
# On the training records, the drift limit tells no filter from two poles at 0.5 Hz; one pole may pass.
MIN_DRIFT = 0.2
MIN_OFFSET = 1.0
MIN_KNOWN = 0.9  # of the window over which a level is taken
_WINDOW_S = 24


class HighPassDetector:
    def __init__(self, leads: int, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._levels = np.full((leads, MEMORY), np.nan)
        self._window = np.hanning(_WINDOW_S * BANDS_RATE_HZ) / np.hanning(_WINDOW_S * BANDS_RATE_HZ).sum()
        self._to_density = 1 / np.sqrt(2 * self._window @ self._window)

    def push(self, slow: Floats, ecg_density: Floats) -> Flags:
        """Which leads are known to be unfiltered. `slow` is leads × the latest samples at `BANDS_RATE_HZ`."""
        latest = slow[:, -len(self._window) :]
        known = ~np.isnan(latest)
        weight = np.where(known.mean(axis=1) >= MIN_KNOWN, known @ self._window, np.nan)
        level = np.where(known, latest, 0) @ self._window / weight
        self._levels = np.column_stack([self._levels[:, 1:], level])
        drift = quantile(np.abs(self._levels[:, LAG:] - self._levels[:, :-LAG]), 0.5)
        unfiltered: Flags = drift * self._to_density > MIN_DRIFT * ecg_density
        if self._calibrated:  # counts may be centred anywhere
            unfiltered |= quantile(np.abs(self._levels), 0.5) > MIN_OFFSET * ecg_density
        return unfiltered
