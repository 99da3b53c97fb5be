"""The level that the fetal rate keeps returning to."""

import numpy as np

from edge.results import ROW_S
from firmware_bridge.blocks import Floats

# By convention a shift that lasts ten minutes is a new baseline, and a shorter one an episode. Looking ten
# minutes each way puts the majority on the right side of that line.
REACH_S = 600
BAND_BPM = 20  # holds ordinary variability, and not an episode of 15 bpm
MIN_STEADY_S = 120  # the conventional least from which a baseline is read
STEP_S = 10
_ROWS_PER_S = round(1 / ROW_S)


def baseline_bpm(rates_bpm: Floats) -> Floats:
    """The baseline at each row of rates; NaN where too little steady rate lies within reach."""
    each_second = rates_bpm[::_ROWS_PER_S]
    centres_s = range(STEP_S // 2, len(each_second) + STEP_S, STEP_S)
    levels = [_level(each_second[max(0, centre - REACH_S) : centre + REACH_S]) for centre in centres_s]
    return np.repeat(np.array(levels, np.float32), STEP_S * _ROWS_PER_S)[: len(rates_bpm)]


def _level(each_second: Floats) -> float:
    """The mean of the fullest band. Unlike a median, it is not drawn down by repeated decelerations."""
    rates = np.sort(each_second[np.isfinite(each_second)])
    if len(rates) < MIN_STEADY_S:
        return np.nan
    ends = np.searchsorted(rates, rates + BAND_BPM, side="right")
    start = int(np.argmax(ends - np.arange(len(rates))))
    centre = rates[(start + ends[start]) // 2]
    steady = rates[np.abs(rates - centre) <= BAND_BPM / 2]
    return float(steady.mean()) if len(steady) >= MIN_STEADY_S else np.nan
