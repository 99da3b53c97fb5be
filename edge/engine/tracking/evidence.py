"""The model's mask and a matched filter, joined into the evidence for a beat at each sample of the window.

The filter knows this fetus's QRS and the noise's spectrum from the last 16 s, and nothing of rhythm. Among
faint beats it only tips the balance. Once they stand clear of the noise, its likelihood ratio can overrule a
model that draws the beat it expects, or leaves out one that it does not.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import MEDIAN_TO_SIGMA, find_peaks, middle, weighted_median
from edge.dsp.sliding import banded, slide
from edge.engine.beats import SHORTEST_RR, RPeak
from edge.engine.combining.inference import Inference
from edge.engine.maternal.cancel import HALF_QRS
from edge.engine.maternal.history import History
from edge.engine.timing import STEP
from edge.engine.tracking.pattern import find_pattern, pause_odds
from edge.engine.tracking.template import FetalTemplate
from edge.models.extractor import WINDOW
from firmware_bridge.blocks import Floats

SUPPORT = 0.85  # log odds for each standard deviation of the matched filter
SUPPORT_RANGE = (-3.0, 4.0)  # standard deviations
POWER_SPAN = 61  # samples over which the noise is measured, so that a burst is not taken for a match
POWER_FLOOR = 0.5  # of the median power
CANDIDATE_MASK = 0.1
NEAR_PEAK = np.arange(-7, 8)  # samples between a peak of the mask and of the filter
CLEAR_SNR = (2.8, 3.7)  # a beat over the filter's noise: the likelihood ratio counts not at all, and in full
PATTERN_SNR = 2.0  # added for a pattern that repeats: the model's own rhythm is then the worse guide
FILTER_CLARITY = 0.8  # the most that the filter alone gives
SIZE_SPREAD = 0.2  # of the usual amplitude, from beat to beat
SWALLOWED_SPREAD = 0.2  # and this much of what cancelling the mother's QRS takes from a beat under it
UNDER_MATERNAL = 22  # samples within which it may take most
SUREST_MODEL = 0.97  # a model may be certain of a beat that it only expects, and the filter must still count
RATIO_RANGE = (-6.0, 2.0)  # in log odds; an artefact can recur too, so a match alone proves little
OTHER_SHAPE = (0.3, 0.7)  # of a beat's energy: with this much there, a mismatch may be a wide ectopic
SHARPNESS = (0.45, 0.75)  # of the mask: all noise, and all clear beats
LOWEST_AVERAGE = 0.0025
_POWER_BOX = banded(np.ones(POWER_SPAN))
_MATERNAL_QRS = np.arange(-HALF_QRS, HALF_QRS + 1)


class BeatEvidence(NamedTuple):
    log_odds: Floats
    doubt: float
    """By how much the model lowers all its logits in this window: minus the log odds of its average."""
    confidence: Floats
    """The chance of a beat within the QRS about each sample."""
    clarity: float
    """From 0, where rhythm is the better guide, to 1, where each beat speaks for itself."""


def weigh_evidence(
    history: History, inference: Inference, template: FetalTemplate, settled: list[RPeak]
) -> BeatEvidence:
    mask = inference.mask[STEP:]
    total = float(mask.sum())
    average = min(max(total / len(mask), LOWEST_AVERAGE), 0.5)
    sharpness = _ramp(float(mask @ inference.confidence[STEP:]) / (total + 1e-9), *SHARPNESS)

    fast = inference.whitened[-WINDOW:]
    matched = slide(fast, FetalTemplate.learn(inference.whitened, history.origin, settled).band)
    power = slide(fast * fast, _POWER_BOX)
    usual_power = float(middle(power)) + 1e-60
    steadied = matched / np.sqrt(power + POWER_FLOOR * usual_power)
    support = SUPPORT * (steadied / (math.sqrt(steadied @ steadied / WINDOW) + 1e-30)).clip(*SUPPORT_RANGE)
    pattern = find_pattern(settled, history.end)
    log_odds = inference.extraction.logits + support + (0.0 if pattern is None else pattern.log_odds)
    doubt = -math.log(average / (1 - average))

    # What the template leaves unexplained is noise, or a beat of another shape: either way it has less say.
    unexplained = np.maximum(power - matched * matched, usual_power) / usual_power
    noise = (MEDIAN_TO_SIGMA * float(middle(np.abs(matched))) + 1e-30) * np.sqrt(unexplained)
    tops = find_peaks(inference.mask, CANDIDATE_MASK, SHORTEST_RR)
    if len(tops) < 2:
        return BeatEvidence(log_odds, doubt, inference.confidence, sharpness)
    near = (tops[:, None] + NEAR_PEAK).clip(0, WINDOW - 1)
    tops = near[np.arange(len(tops)), matched[near].argmax(axis=1)]
    snrs = matched[tops] / noise[tops]
    weights = inference.confidence[tops] * np.maximum(snrs, 0.01)
    amplitude = weighted_median(matched[tops], weights)
    patterned = PATTERN_SNR * pattern.strength if pattern else 0.0
    trust = _ramp(weighted_median(snrs, weights) + patterned, *CLEAR_SNR)
    if not trust:
        return BeatEvidence(log_odds, doubt, inference.confidence, sharpness)

    kept = _kept_share(history, inference, template)
    expected = amplitude * kept
    spread = SIZE_SPREAD * amplitude + SWALLOWED_SPREAD * (amplitude - expected)
    with_beat = np.hypot(noise, spread)
    ratio = 0.5 * ((np.maximum(matched, 0) / noise) ** 2 - ((matched - expected) / with_beat) ** 2)
    lowest = np.interp((power - usual_power) / amplitude**2, OTHER_SHAPE, (RATIO_RANGE[0], 0))
    highest = RATIO_RANGE[1] * kept * kept  # what is left of her QRS can look like what is left of a beat
    ratio = trust * (ratio + np.log(noise / with_beat)).clip(lowest, highest) * (fast != 0)
    if pattern is None:
        ratio -= trust * pause_odds(settled) * inference.mask
    confidence = raised_chance(inference.confidence, np.exp(ratio))
    return BeatEvidence(log_odds + ratio, doubt, confidence, max(sharpness, FILTER_CLARITY * trust))


def raised_chance(confidence: Floats, factor: Floats | float) -> Floats:
    """The model's chance of a beat, with its odds multiplied."""
    chance = np.minimum(confidence, SUREST_MODEL)
    raised = factor * chance
    return raised / (raised + 1 - chance)


def _kept_share(history: History, inference: Inference, template: FetalTemplate) -> Floats:
    """Over the window: how much of a fetal beat would be left once the mother was cancelled."""
    kept = np.ones(WINDOW)
    if history.template:
        shares = np.abs(inference.weights)
        swallowed = shares @ history.template.swallowed(template.band) / shares.sum()
        maternal = history.mother.beats + (history.origin - history.end + WINDOW)
        kept[(maternal[maternal >= 0, None] + _MATERNAL_QRS).clip(0, WINDOW - 1)] = 1 - swallowed.clip(0, 1)
    return kept


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
