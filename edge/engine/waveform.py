"""The fetal waveform that is reported, and the running averaged beat."""

import numpy as np

from edge.engine.spans import cut, trimmed_mean
from edge.results import RATE_HZ, AverageBeat
from firmware_bridge.blocks import Floats, Indices

BEFORE, AFTER = round(0.16 * RATE_HZ), round(0.26 * RATE_HZ)  # P wave to T wave
MIN_BEATS = 8
QRS_REACH = round(0.05 * RATE_HZ)
QRS_EDGE = 0.12  # of the steepest slope: the QRS lasts while the slope keeps coming back above this
NOISE_MARGIN = 3.0
PAUSE = 5  # samples for which the slope may stay low, as it does on each peak, without ending the QRS


def average_beat(residual: Floats, beats: Indices) -> AverageBeat | None:
    """The trimmed mean of one lead's residual around the given positions."""
    if len(beats) < MIN_BEATS:
        return None
    samples = trimmed_mean(cut(residual[None], beats, BEFORE, AFTER))[0]
    return AverageBeat(samples, BEFORE, qrs_width_ms(samples, BEFORE), len(beats))


def qrs_width_ms(samples: Floats, r_index: int) -> float:
    """From the first to the last steep slope around the R peak."""
    slopes = np.abs(np.diff(samples))
    near = slopes[r_index - QRS_REACH : r_index + QRS_REACH]
    floor = max(
        QRS_EDGE * near.max(), min(NOISE_MARGIN * np.sort(slopes)[len(slopes) // 2], 0.5 * near.max())
    )
    steep = np.flatnonzero(near >= floor)
    groups = np.split(steep, np.flatnonzero(np.diff(steep) > PAUSE) + 1)
    qrs = max(groups, key=lambda group: near[group].max())
    return float(qrs[-1] + 1 - qrs[0]) * 1000 / RATE_HZ
