"""What the classical methods share: estimate the mother, subtract her, detect the fetus, estimate it too."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.models.calibration import Calibration
from edge.models.classical import confidence
from edge.models.classical.kalman import kalman_estimate
from edge.models.classical.pan_tompkins import Detection, detect
from edge.models.classical.shape import FETAL, MATERNAL, MIN_SHAPE_BEATS, Shape
from edge.models.classical.stored import stored_calibration
from edge.models.classical.svd import svd_estimate
from edge.models.extractor import WINDOW, Extraction, Window
from edge.models.kinds import LOGIT_RANGE
from firmware_bridge.blocks import Floats, Indices

FETAL_SPAN = 2 * WINDOW  # about twenty fetal beats, to settle the thresholds and to average

Estimator = Callable[[Floats, Indices, Shape, int], Floats]
"""From a lead, a heart's beats in it and a number of samples, to that heart's ECG in as many at the end."""


@dataclass(frozen=True)
class Classical:
    """An `Extractor` that does its own maternal cancellation, and takes no notice of the engine's."""

    name: str
    estimate: Estimator
    leads: int = 1

    @property
    def calibration(self) -> Calibration | None:
        return stored_calibration(self.name)

    def find(self, window: Window) -> tuple[Floats, Detection, Floats] | None:
        """The end of the lead without the mother, the fetal beats in it, and the cues of each candidate.

        None where there is no mother to cancel: whatever beats there are then may well be hers.
        """
        lead, hers = window.history[0].astype(float), window.maternal_beats
        span = min(FETAL_SPAN, len(lead))
        if len(hers) < MIN_SHAPE_BEATS or not lead[-WINDOW:].any():
            return None
        lead /= np.abs(lead).max()
        residual = (lead[-span:] - self.estimate(lead, hers, MATERNAL, span)) * (lead[-span:] != 0)
        found = detect(residual)
        if len(found.beats) < MIN_SHAPE_BEATS:
            return None
        return residual, found, confidence.cues(found, hers - (len(lead) - span))

    def extract(self, window: Window) -> Extraction:
        if (parts := self.find(window)) is None:
            return Extraction(np.full(WINDOW, LOGIT_RANGE[0]), np.zeros(WINDOW))
        residual, found, cues = parts
        # The second pass makes tidy beats out of anything, so the logits owe nothing to it.
        logits = confidence.logits(found.places - (len(residual) - WINDOW), cues)
        waveform = self.estimate(residual, found.beats, FETAL, WINDOW) * np.abs(window.history).max()
        return Extraction(logits, waveform * (window.lead[0] != 0))


def svd() -> Classical:
    return Classical("svd", svd_estimate)


def ekf() -> Classical:
    return Classical("ekf", partial(kalman_estimate, smooth=False))


def eks() -> Classical:
    return Classical("eks", partial(kalman_estimate, smooth=True))
