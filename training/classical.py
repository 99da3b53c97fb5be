"""`python -m training.classical` fits the regression by which the classical methods weigh their peaks."""

from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np
import typer

from edge.cli.running import new_app, run
from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import HALF_TAPS, condition_whole
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.engine.timing import HISTORY
from edge.models.classical.confidence import Cues
from edge.models.classical.method import ekf, eks, svd
from edge.models.classical.stored import store_weights
from edge.models.extractor import WINDOW, Window
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats
from training.data.library import Library, load_library
from training.data.mixtures import random_mixture
from training.extra import needs_extra
from training.feeds.feed import public_folder

SCENES = 1500
SEED = 7
HIT = 0.025 * RATE_HZ  # samples from a true beat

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


def labelled_peaks(windows: Iterable[Labelled]) -> tuple[Floats, Flags]:
    """Peaks × cues, and whether each is a beat. The methods take turns."""
    methods, rows, truths = (svd(), ekf(), eks()), [], []
    for number, (window, beats) in enumerate(windows):
        if parts := methods[number % len(methods)].find(window):
            residual, found, cues = parts
            places = found.places + window.history.shape[1] - len(residual)
            seen = found.places >= len(residual) - WINDOW
            rows.append(cues[seen])
            truths.append(np.abs(places[seen, None] - beats).min(axis=1, initial=np.inf) <= HIT)
    return np.concatenate(rows), np.concatenate(truths)


def fit_confidence(windows: Iterable[Labelled]) -> Cues:
    """The weights for `edge.models.classical.confidence`."""
    from training.calibration import fit_cues

    return Cues(*fit_cues(*labelled_peaks(windows)).round(2).tolist())


app = new_app("")


@app.command()
@needs_extra()
def main(
    write: Annotated[bool, typer.Option("--write", help="Also store them in the package.")] = False,
) -> None:
    """Print the weights, fitted on simulation and on the training recordings in FECG_DATA if it is set."""
    data = public_folder()
    weights = fit_confidence(labelled_windows(load_library(data, "train") if data else Library(), SCENES))
    print(weights)
    if write:
        store_weights(weights._asdict())


if __name__ == "__main__":
    run(app, "python -m training.classical")
