"""The running averaged fetal beat. Its QRS is measured on the long average, in `morphology`."""

import numpy as np

from edge.dsp.arrays import cut, trimmed_mean
from edge.engine.conditioning.filtering import FILTER_WINDOW, HALF_TAPS
from edge.results import RATE_HZ, AverageBeat
from firmware_bridge.blocks import MAINS_HZ, Floats, Indices

BEFORE, AFTER = round(0.16 * RATE_HZ), round(0.26 * RATE_HZ)  # P wave to T wave
MIN_AVERAGED_BEATS = 5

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
    return AverageBeat(samples, BEFORE, None, len(beats))
