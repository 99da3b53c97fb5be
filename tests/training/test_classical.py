"""The classical methods' confidence: the weights in the code mean what they say, and can be fitted again."""

import numpy as np
import pytest
from scipy.special import expit

from edge.models.classical.confidence import CUE_WEIGHTS
from training.classical import SEED, fit_confidence, labelled_peaks, labelled_windows
from training.data.library import Library


@pytest.fixture(scope="module")
def windows():
    return list(labelled_windows(Library(), 150, SEED + 1))


def test_the_shipped_weights_are_calibrated_on_unseen_scenes(windows):
    cues, truths = labelled_peaks(windows)
    chances = expit(cues @ CUE_WEIGHTS)
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 1)):
        chosen = (chances >= low) & (chances < high)
        assert truths[chosen].mean() == pytest.approx(chances[chosen].mean(), abs=0.1)


def test_fitting_again_gives_the_same_verdicts(windows):
    cues, _ = labelled_peaks(windows)
    assert np.corrcoef(expit(cues @ CUE_WEIGHTS), expit(cues @ fit_confidence(windows)))[0, 1] > 0.97
