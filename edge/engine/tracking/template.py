"""What the fetal QRS of earlier beats adds: evidence for the next ones, and their exact times."""

import math

import numpy as np

from edge.dsp.arrays import cut, middle, vertex
from edge.dsp.sliding import banded, slide
from edge.engine.beats import RPeak
from edge.models.extractor import WINDOW
from edge.models.features import high_pass
from firmware_bridge.blocks import Floats

HALF_QRS = 15  # 30 ms
REACH = 4  # 8 ms: the model's peak is never further off than this unless the beat is lost in noise
PULL = 0.004  # of correlation per squared sample, back to the model's peak, so that the template cannot drift
TEMPLATE_BEATS = 36
SUPPORT = 0.8  # log odds for each standard deviation of the matched filter
SUPPORT_RANGE = (-3.0, 4.0)  # standard deviations
POWER_SPAN = 61  # samples over which the noise is measured, so that a burst is not taken for a match
POWER_FLOOR = 0.5  # of the median power
_HALF = HALF_QRS + REACH + 1
_SHIFTS = np.arange(-REACH - 1, REACH + 2)
_WANDER = np.linalg.qr(np.vander(np.arange(-HALF_QRS, HALF_QRS + 1.0), 3))[0]
_LEVELLED = np.eye(len(_WANDER)) - _WANDER @ _WANDER.T
_SHIFTED = np.arange(len(_SHIFTS))[:, None] + np.arange(len(_WANDER))
_PULLS = PULL * _SHIFTS**2
_POWER_BOX = banded(np.ones(POWER_SPAN))


def support(residual: Floats, origin: int, settled: list[RPeak]) -> Floats:
    """Log odds over the last window from a matched filter, which remembers further back than the model."""
    peaks = settled[-TEMPLATE_BEATS:]
    positions = np.array([round(peak.position) for peak in peaks], dtype=int)
    pieces = cut(residual[None], positions - origin, HALF_QRS, HALF_QRS + 1, 0)[:, 0].astype(float)
    template = np.array([peak.confidence for peak in peaks]) @ _shape(pieces)
    fast = high_pass(residual[-WINDOW:])
    power = slide(fast * fast, _POWER_BOX)
    match = slide(fast, banded(template)) / np.sqrt(power + (POWER_FLOOR * float(middle(power)) + 1e-60))
    return SUPPORT * (match / (math.sqrt(match @ match / WINDOW) + 1e-30)).clip(*SUPPORT_RANGE)


def refine(residual: Floats, origin: int, settled: list[RPeak], fresh: list[RPeak]) -> list[RPeak]:
    """`fresh` with their places refined and their likeness filled in. `residual` begins at `origin`."""
    if not fresh:
        return []
    peaks = settled[-TEMPLATE_BEATS:] + fresh
    positions = np.array([round(peak.position) for peak in peaks])
    pieces = cut(residual[None], positions - origin, _HALF, _HALF + 1, 0)[:, 0].astype(float)
    shapes = (
        _shape(pieces[:, REACH + 1 : -REACH - 1]) * np.array([peak.confidence for peak in peaks])[:, None]
    )
    others = _shape(shapes.sum(axis=0) - shapes[-len(fresh) :])  # a beat is no evidence for itself
    shifted = _shape(pieces[-len(fresh) :].take(_SHIFTED, axis=1))
    correlation = np.vecdot(shifted, others[:, None])

    scores = correlation - _PULLS
    rows = np.arange(len(fresh)) * len(_SHIFTS)
    best = rows + 1 + scores[:, 1:-1].argmax(axis=1)
    moved = positions[-len(fresh) :] + vertex(scores.ravel(), best) - rows + _SHIFTS[0]
    return [
        RPeak(position, peak.confidence, like)
        for peak, position, like in zip(
            fresh, moved.tolist(), correlation.ravel()[best].tolist(), strict=True
        )
    ]


def _shape(pieces: Floats) -> Floats:
    """Without wander, and of length 1."""
    level = pieces @ _LEVELLED
    return level / (np.sqrt(np.vecdot(level, level))[..., None] + 1e-30)
