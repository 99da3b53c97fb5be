"""The running averaged fetal beat, and the width of its QRS."""

import numpy as np

from edge.dsp.arrays import cut, middle, trimmed_mean
from edge.engine.conditioning.filtering import FILTER_WINDOW, HALF_TAPS
from edge.results import RATE_HZ, AverageBeat
from firmware_bridge.blocks import MAINS_HZ, Floats, Indices

BEFORE, AFTER = round(0.16 * RATE_HZ), round(0.26 * RATE_HZ)  # P wave to T wave
MIN_AVERAGED_BEATS = 5
QRS_REACH = round(0.05 * RATE_HZ)
QRS_EDGE = 0.12  # of the steepest slope: the QRS lasts while the slope keeps coming back above this
NOISE_MARGIN = 3.0
PAUSE = 5  # samples for which the slope may stay low, as it does on each peak, without ending the QRS

OFFSETS = np.arange(-BEFORE, AFTER)
QRS_PART = np.clip((22 - np.abs(OFFSETS)) / 8, 0, 1)  # all of 28 ms on either side, fading out by 44 ms
FADE = np.clip(np.minimum(OFFSETS + BEFORE, AFTER - 1 - OFFSETS) / 15, 0, 1)


def _ringing() -> tuple[Floats, Floats]:
    """How the mains notches ring about a QRS, and the matrix that measures it where there is no QRS."""
    angles = 2 * np.pi * np.outer(MAINS_HZ, OFFSETS) / RATE_HZ
    shapes = np.concatenate([np.sin(angles), np.cos(angles)]) * FILTER_WINDOW[HALF_TAPS + OFFSETS]
    flanks = shapes * (1 - QRS_PART) * FADE
    return shapes, np.linalg.solve(flanks @ shapes.T, flanks)


RINGING, RINGING_FIT = _ringing()


def average_beat(residual: Floats, beats: Indices) -> AverageBeat | None:
    """The trimmed mean of one lead's residual around the given positions."""
    if len(beats) < MIN_AVERAGED_BEATS:
        return None
    samples = trimmed_mean(cut(residual[None], beats, BEFORE, AFTER))[0]
    samples = samples - RINGING_FIT @ samples @ RINGING  # which gives the QRS back what the notches took
    return AverageBeat(samples, BEFORE, qrs_width_ms(samples, BEFORE), len(beats))


def qrs_width_ms(samples: Floats, r_index: int) -> float:
    """From the first to the last steep slope around the R peak."""
    slopes = np.abs(samples[1:] - samples[:-1])
    near = slopes[r_index - QRS_REACH : r_index + QRS_REACH].tolist()
    steepest = max(near)
    floor = max(QRS_EDGE * steepest, min(NOISE_MARGIN * float(middle(slopes)), steepest / 2))
    first = last = near.index(steepest)
    for at in range(first - 1, -1, -1):
        if first - at <= PAUSE and near[at] >= floor:
            first = at
    for at in range(last + 1, len(near)):
        if at - last <= PAUSE and near[at] >= floor:
            last = at
    return (last + 1 - first) * 1000 / RATE_HZ
