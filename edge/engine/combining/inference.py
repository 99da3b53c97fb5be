"""Run the model on one weighted sum of the leads."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.dsp.sliding import banded, slide
from edge.engine.maternal.history import History
from edge.models.extractor import WINDOW, Extraction, Extractor, Window
from edge.models.features import high_pass, whiten
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

BUMP_AREA = 0.012 * RATE_HZ * math.sqrt(2 * math.pi)  # in samples, under the mask of a certain beat
POOL_SPAN = 41  # samples: one QRS
MAX_LOBES = 2
LOBE_REACH = 10  # samples by which the tracker's R peak may miss the model's
_POOL = banded(np.ones(POOL_SPAN) / BUMP_AREA)


@dataclass(frozen=True)
class Inference:
    """What the model made of the last window through one set of lead weights."""

    weights: Floats
    lead: Floats
    """The lead to show, over all of `History`."""
    residual: Floats
    """The weighted sum, over all of `History`."""
    extraction: Extraction
    mask: Floats
    """The logits as probabilities."""
    confidence: Floats
    """The chance of a beat within the QRS about each sample of the window."""
    new_weights: bool = False
    """The weights were fitted to this very window, which can make beats out of noise."""

    @cached_property
    def whitened(self) -> Floats:
        """The residual as the matched filters take it."""
        return whiten(high_pass(self.residual))


def infer(model: Extractor, history: History, weights: Floats) -> Inference:
    """A model that takes several leads gets the first ones instead of their sum."""
    weights = weights.astype(np.float32)
    lead, residual = weights.dot(history.leads), weights.dot(history.residual)
    if model.leads == 1:
        leads, last = lead[None], residual[None, -WINDOW:]
    else:
        leads, last = history.leads[: model.leads], history.residual[: model.leads, -WINDOW:]
    # The model always sees the window skewed upwards, so swapping two electrodes changes nothing.
    window = leads[:, -WINDOW:].astype(float)
    sign = 1 if np.vdot(window * window, window) >= 0 else -1
    extraction = model.extract(Window(sign * leads, sign * last, history.mother.beats))
    if sign < 0 and model.leads == 1:
        extraction = replace(extraction, waveform=-extraction.waveform)
    mask = 0.5 + 0.5 * np.tanh(0.5 * extraction.logits)
    return Inference(weights, lead, residual, extraction, mask, pooled_confidence(mask))


def pooled_confidence(mask: Floats) -> Floats:
    """A model that is sure of a beat, but not of which lobe is its R peak, gives each lobe half."""
    padded = np.zeros(len(mask) + 2 * LOBE_REACH)
    padded[LOBE_REACH:-LOBE_REACH] = mask
    shifted = np.ndarray(
        (LOBE_REACH + 1, len(mask)), float, padded, strides=(2 * padded.itemsize, padded.itemsize)
    )
    tallest = np.maximum.reduce(shifted)
    return np.maximum(np.minimum(slide(mask, _POOL), np.minimum(MAX_LOBES * tallest, 1)), mask)
