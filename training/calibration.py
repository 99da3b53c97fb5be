"""Fits the regression that turns a method's waveform into calibrated beat logits."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from edge.models.evidence import CUES, Evidence, beat_cues
from firmware_bridge.blocks import Floats

_STRIDE = 3  # neighbouring samples say nearly the same
_RIDGE = 1e-6  # the cues overlap; this keeps their weights from growing against each other


def fit_evidence(examples: Iterable[tuple[Floats, Floats, Floats]]) -> Evidence:
    """Each example is one window's extracted waveform, residual and true mask. Some must have no fetus."""
    pairs = [
        (beat_cues(found, residual)[:, ::_STRIDE], mask[::_STRIDE]) for found, residual, mask in examples
    ]
    cues, mask = (np.concatenate(part, axis=-1) for part in zip(*pairs, strict=True))

    def cross_entropy(weights: Floats) -> tuple[float, Floats]:
        logits = weights @ cues
        loss = np.mean(np.logaddexp(0, logits) - mask * logits) + _RIDGE * weights @ weights
        return loss, cues @ (expit(logits) - mask) / len(mask) + 2 * _RIDGE * weights

    return Evidence(tuple(minimize(cross_entropy, np.zeros(CUES), jac=True).x.round(4)))
