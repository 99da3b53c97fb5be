"""Fits the regression that turns a method's waveform into calibrated beat logits."""

from collections.abc import Iterable

import numpy as np
from sklearn.linear_model import LogisticRegression

from boards.errors import FecgError
from edge.models.evidence import Evidence, beat_cues
from firmware_bridge.blocks import Flags, Floats

EVIDENCE_WINDOWS = 400  # simulated windows to fit it on
ON_A_BEAT = 0.25  # the usual mask, of σ 12 ms, is above this within 20 ms of a beat
_RIDGE = 1e-5  # the cues overlap; this keeps their weights from growing against each other


def fit_evidence(examples: Iterable[tuple[Floats, Floats, Floats]]) -> Evidence:
    """Each example is one window's extracted waveform, residual and true mask. Some must have no fetus."""
    all_cues, all_hits = [], []
    for waveform, residual, mask in examples:
        peaks, cues = beat_cues(waveform, residual)
        all_cues.append(cues)
        all_hits.append(mask[peaks] > ON_A_BEAT)
    weights = fit_cues(np.concatenate(all_cues, axis=1).T, np.concatenate(all_hits))
    return Evidence(tuple(weights.round(4)))


def fit_cues(cues: Floats, hits: Flags) -> Floats:
    """The weights of a logistic regression on peaks × cues. The first cue is the constant."""
    if hits.all() or not hits.any():
        raise FecgError("the waveform has no peaks by which beats could be told from noise")
    regression = LogisticRegression(
        C=1 / (2 * _RIDGE * len(hits)), fit_intercept=False, solver="newton-cholesky"
    )
    return regression.fit(cues, hits).coef_[0]
