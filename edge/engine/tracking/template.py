"""The fetal QRS of earlier beats, and the exact times that it gives the next ones."""

from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import cut, vertex
from edge.dsp.sliding import banded
from edge.engine.beats import RPeak
from firmware_bridge.blocks import Floats

TEMPLATE_REACH = 15  # 30 ms
MAX_SHIFT = 4  # 8 ms: the model's peak is never further off than this unless the beat is lost in noise
PULL = 0.004  # of correlation per squared sample, back to the model's peak, so that the template cannot drift
FETAL_TEMPLATE_BEATS = 36
_HALF = TEMPLATE_REACH + MAX_SHIFT + 1
_SHIFTS = np.arange(-MAX_SHIFT - 1, MAX_SHIFT + 2)
_WANDER = np.linalg.qr(np.vander(np.arange(-TEMPLATE_REACH, TEMPLATE_REACH + 1.0), 3))[0]
_LEVELLED = np.eye(len(_WANDER)) - _WANDER @ _WANDER.T
_SHIFTED = np.arange(len(_SHIFTS))[:, None] + np.arange(len(_WANDER))
_PULLS = PULL * _SHIFTS**2


class FetalTemplate(NamedTuple):
    total: Floats
    """The shapes of the latest beats, each as long as its confidence, added up."""
    band: Floats
    """Their mean shape, of length 1, as a matched filter for `slide`; zero without any."""
    amplitude: float
    """What that filter gives on a beat."""

    @classmethod
    def learn(cls, residual: Floats, origin: int, settled: list[RPeak]) -> "FetalTemplate":
        """`residual` begins at `origin`."""
        peaks = settled[-FETAL_TEMPLATE_BEATS:]
        positions = np.array([round(peak.position) - origin for peak in peaks], dtype=int)
        weights = np.array([peak.confidence for peak in peaks])
        pieces = cut(residual[None], positions, TEMPLATE_REACH, TEMPLATE_REACH + 1, 0)[:, 0].astype(float)
        total = weights @ unit_shape(pieces)
        shape = unit_shape(total)
        return cls(total, banded(shape), float(weights @ pieces @ shape / (weights.sum() + 1e-30)))


def refine(residual: Floats, origin: int, template: FetalTemplate, fresh: list[RPeak]) -> list[RPeak]:
    """`fresh` with their positions refined and their correlation filled in. `residual` begins at `origin`."""
    if not fresh:
        return []
    positions = np.array([round(peak.position) for peak in fresh])
    pieces = cut(residual[None], positions - origin, _HALF, _HALF + 1, 0)[:, 0].astype(float)
    shifted = unit_shape(pieces.take(_SHIFTED, axis=1))
    shapes = shifted[:, MAX_SHIFT + 1] * np.array([peak.confidence for peak in fresh])[:, None]
    others = unit_shape(template.total + shapes.sum(axis=0) - shapes)  # a beat is no evidence for itself
    correlation = np.vecdot(shifted, others[:, None])

    scores = correlation - _PULLS
    rows = np.arange(len(fresh)) * len(_SHIFTS)
    best = rows + 1 + scores[:, 1:-1].argmax(axis=1)
    moved = positions + vertex(scores.ravel(), best) - rows + _SHIFTS[0]
    return [
        RPeak(position, peak.confidence, like)
        for peak, position, like in zip(
            fresh, moved.tolist(), correlation.ravel()[best].tolist(), strict=True
        )
    ]


def unit_shape(pieces: Floats) -> Floats:
    """Without wander, and of length 1."""
    level = pieces @ _LEVELLED
    return level / (np.sqrt(np.vecdot(level, level))[..., None] + 1e-30)
