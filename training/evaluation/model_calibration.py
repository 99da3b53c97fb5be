"""Fit one model's calibration of the quality figure.

It is a logistic regression on the top of the scale, where the engine decides whether to show a rate. It may
make a model more cautious than the engine's perceptron, which is fitted on twenty times as many scenes, but
never bolder.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import logit
from sklearn.linear_model import LogisticRegression

from edge.engine.quality.gate import MIN_QUALITY
from edge.engine.quality.sqi import SQI
from edge.models.calibration import UNCALIBRATED, Calibration
from edge.models.extractor import Extractor
from firmware_bridge.blocks import Flags, Floats, Indices
from training.data.library import Library
from training.evaluation.quality_fit import gather
from training.evaluation.quality_scenes import FAINT, Stream, quality_scenes, steady_rhythm, with_fetus

SCENES = 300
SEED, STEADY_SEED = 9, 10
STEADY_EVERY = 3  # the perceptron's own scenes have few steady hearts
# Half of these hearts are irregular and few in life, so there a mark is far more often a false one.
FALSE_MARK_WEIGHT = 10.0
TOP = 1.0  # in log odds, a quality of 0.73; rates below it are far from being shown
PRIOR_ROWS = 1000  # the default counts for as many rows as about twenty scenes give
PRIOR_LOG_ODDS = np.linspace(TOP, 6, 11)
ENOUGH_SCENES = 50  # with rows at the top; on fewer, a model is never made bolder than the default
SLOPES = (0.5, 2.0)

_THRESHOLD = float(logit(MIN_QUALITY))


def calibration_scenes(library: Library, count: int, leads: int) -> Iterator[Stream]:
    steady = count // STEADY_EVERY
    for number in range(steady):
        yield with_fetus(np.random.default_rng([STEADY_SEED, number]), library, steady_rhythm, FAINT, leads)
    yield from quality_scenes(library, count - steady, SEED, leads)


def calibrate(model: Extractor, scenes: Iterable[Stream]) -> Calibration:
    """The model's present calibration plays no part."""
    rows = gather([model], scenes)
    return fit_calibration(SQI.log_odds(rows.features), rows.irregular, rows.steady, rows.right, rows.scenes)


def fit_calibration(
    log_odds: Floats, irregular: Flags, steady: Flags, right: Flags, scenes: Indices
) -> Calibration:
    """The arrays are those of `quality_fit.Rows`."""
    top, weights = log_odds > TOP, np.where(irregular & steady, FALSE_MARK_WEIGHT, 1.0)
    prior = np.array([(odds, marked) for odds in PRIOR_LOG_ODDS for marked in (False, True)])
    chances, share = UNCALIBRATED.quality(*prior.T), PRIOR_ROWS / len(prior)
    regression = LogisticRegression(C=1e4, solver="newton-cholesky").fit(
        np.vstack([np.column_stack([log_odds, irregular])[top], prior, prior]),
        np.concatenate([right[top], np.repeat([True, False], len(prior))]),
        np.concatenate([weights[top], share * chances, share * (1 - chances)]),
    )
    (slope, further), (offset,) = regression.coef_[0], regression.intercept_
    # A slope near zero means that the figure says nothing of this model, and puts the threshold out of reach.
    fitted = Calibration(max(slope, 0.05), offset, further)
    boldest = Calibration() if len(np.unique(scenes[top])) >= ENOUGH_SCENES else UNCALIBRATED
    plain, marked = np.maximum(thresholds(fitted), thresholds(boldest))
    slope = np.clip(slope, *SLOPES)
    values = slope, _THRESHOLD - slope * plain, slope * min(plain - marked, 0)
    return Calibration(*(round(float(value), 3) for value in values))


def thresholds(calibration: Calibration) -> tuple[float, float]:
    """The perceptron's log odds from which a steady rate is shown, and one marked irregular."""
    needed = _THRESHOLD - calibration.offset
    return needed / calibration.slope, (needed - calibration.irregular) / calibration.slope
