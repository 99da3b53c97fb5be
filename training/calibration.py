"""Fits the regression that turns a method's waveform into calibrated beat logits."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from edge.models.evidence import CUES, Evidence, beat_cues
from firmware_bridge.blocks import Floats

ON_A_BEAT = 0.25  # the usual mask, of σ 12 ms, is above this within 20 ms of a beat
_RIDGE = 1e-5  # the cues overlap; this keeps their weights from growing against each other


def fit_evidence(examples: Iterable[tuple[Floats, Floats, Floats]]) -> Evidence:
    """Each example is one window's extracted waveform, residual and true mask. Some must have no fetus."""
    all_cues, all_hits = [], []
    for waveform, residual, mask in examples:
        peaks, cues = beat_cues(waveform, residual)
        all_cues.append(cues)
        all_hits.append(mask[peaks] > ON_A_BEAT)
    cues, hits = np.concatenate(all_cues, axis=1), np.concatenate(all_hits)

    def cross_entropy(weights: Floats) -> tuple[float, Floats]:
        logits = weights @ cues
        loss = np.mean(np.logaddexp(0, logits) - hits * logits) + _RIDGE * weights @ weights
        return loss, cues @ (expit(logits) - hits) / len(hits) + 2 * _RIDGE * weights

    return Evidence(tuple(minimize(cross_entropy, np.zeros(CUES), jac=True).x.round(4)))
