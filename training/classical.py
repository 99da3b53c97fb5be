"""`python -m training.classical` fits the regression by which the classical methods weigh their peaks."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from edge.cli.running import new_app, run
from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import HALF_TAPS, condition_whole
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.engine.timing import HISTORY
from edge.models.classical.confidence import Cues
from edge.models.classical.method import ekf, eks, svd
from edge.models.extractor import WINDOW, Window
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from training.data.library import Library, load_library
from training.data.mixtures import random_mixture
from training.feeds.feed import public_folder

SCENES = 1500
SEED = 7
HIT = 0.025 * RATE_HZ  # samples from a true beat
RIDGE = 1e-5

Labelled = tuple[Window, Floats]
"""A window, and the positions of the true fetal beats in its history."""


def labelled_windows(library: Library, count: int, seed: int = SEED) -> Iterator[Labelled]:
    """The scenes that the networks learn from, with all the history that the engine would give."""
    for number in range(count):
        mixture = random_mixture(np.random.default_rng([seed, number, 5]), library, HISTORY)
        lead = condition_whole(mixture.lead[:, None], RATE_HZ)[:, :-HALF_TAPS]
        hers = detect_maternal(lead).beats
        residual = zero_gaps(cancel_maternal(lead, hers))[:, -WINDOW:]
        yield Window(zero_gaps(lead), residual, hers), mixture.beats_s * RATE_HZ


def labelled_peaks(windows: Iterable[Labelled]) -> tuple[Floats, Floats]:
    """Peaks × cues, and whether each is a beat. The methods take turns."""
    methods, rows, truths = (svd(), ekf(), eks()), [], []
    for number, (window, beats) in enumerate(windows):
        if parts := methods[number % len(methods)].find(window):
            residual, found, cues = parts
            places = found.places + window.history.shape[1] - len(residual)
            seen = found.places >= len(residual) - WINDOW
            rows.append(cues[seen])
            truths.append(np.abs(places[seen, None] - beats).min(axis=1, initial=np.inf) <= HIT)
    return np.concatenate(rows), np.concatenate(truths).astype(float)


def fit_confidence(windows: Iterable[Labelled]) -> Cues:
    """The weights for `edge.models.classical.confidence`."""
    cues, truths = labelled_peaks(windows)

    def cross_entropy(weights: Floats) -> tuple[float, Floats]:
        logits = cues @ weights
        loss = np.mean(np.logaddexp(0, logits) - truths * logits) + RIDGE * weights @ weights
        return loss, (expit(logits) - truths) @ cues / len(truths) + 2 * RIDGE * weights

    return Cues(*minimize(cross_entropy, np.zeros(cues.shape[1]), jac=True).x.round(2).tolist())


app = new_app("")


@app.command()
def main() -> None:
    """Print the weights, fitted on simulation and on the training recordings in FECG_DATA if it is set."""
    data = public_folder()
    print(fit_confidence(labelled_windows(load_library(data, "train") if data else Library(), SCENES)))


if __name__ == "__main__":
    run(app, "python -m training.classical")
