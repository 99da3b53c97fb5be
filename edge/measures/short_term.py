"""Short-term variation after Dawes and Redman."""

from array import array
from collections.abc import Container

import numpy as np

from edge.measures.ectopics import Interval
from firmware_bridge.blocks import Floats

EPOCH_S = 3.75
EPOCHS_PER_MINUTE = 16
MIN_VALID_SHARE = 0.5  # of an epoch, and of a minute


class Epochs:
    """The sum and number of the beat intervals that end in each epoch, without the ectopic ones."""

    def __init__(self) -> None:
        self._sums_s = array("f")
        self._counts = array("H")

    def add(self, interval: Interval) -> None:
        if interval.ectopic:
            return
        epoch = int(interval.time_s / EPOCH_S)
        while len(self._counts) <= epoch:
            self._sums_s.extend([0.0] * EPOCHS_PER_MINUTE)
            self._counts.extend([0] * EPOCHS_PER_MINUTE)
        self._sums_s[epoch] += interval.length_s
        self._counts[epoch] += 1

    def variation_ms(self, minutes: Container[int]) -> Floats:
        """For each of `minutes` that is at least half valid, the mean step between its epochs' intervals."""
        sums_s = np.array(self._sums_s, float).reshape(-1, EPOCHS_PER_MINUTE)
        counts = np.array(self._counts).reshape(-1, EPOCHS_PER_MINUTE)
        valid = sums_s >= MIN_VALID_SHARE * EPOCH_S
        steps_ms = 1000 * np.abs(np.diff(sums_s / np.where(valid, counts, np.nan)))
        usable = (valid.mean(axis=1) >= MIN_VALID_SHARE) & np.isfinite(steps_ms).any(axis=1)
        kept = [minute for minute in np.flatnonzero(usable).tolist() if minute in minutes]
        return np.array([np.nanmean(steps_ms[minute]) for minute in kept])
