"""`python -m training calibrate`."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from edge.models.registry import DEFAULT_MODEL

QUALITY_BANDS = (0, 0.2, 0.5, 0.8, 0.93, 0.97, 0.99, 1)


def calibrate(
    model: Annotated[str, typer.Option(metavar="NAME|FILE")] = DEFAULT_MODEL,
    data: Annotated[
        Path | None, typer.Option(envvar="FECG_DATA", metavar="FOLDER", help="The public recordings.")
    ] = None,
    scenes: Annotated[int, typer.Option(min=20, help="Of 24 s each.")] = 900,
) -> None:
    """Check the quality figure against how often the rate is right, on validation scenes, and fit it anew."""
    import numpy as np

    from edge.engine.quality.gate import MIN_QUALITY
    from edge.engine.quality.sqi import SqiFeatures, quality
    from edge.models.registry import load_model
    from training.data.library import Library, load_library
    from training.evaluation.quality_fit import fit, gather

    rows = gather(load_model(model), load_library(data, "validation") if data else Library(), scenes)
    qualities = np.array([quality(SqiFeatures(*features)) for features in rows.features])
    print(f"{'Quality':>14} {'Rows':>7} {'Mean':>7} {'Right':>7}")
    for low, high in pairwise(QUALITY_BANDS):
        if (band := (qualities > low) & (qualities <= high)).any():
            mean, right = qualities[band].mean(), rows.right[band].mean()
            print(f"{f'{low:g} to {high:g}':>14} {band.sum():7} {mean:7.3f} {right:7.3f}")
    shown = qualities >= MIN_QUALITY
    print(f"Wrong, of the rates shown: {np.sum(shown & ~rows.right) / max(shown.sum(), 1):.2%}")
    print(
        f"Shown with no fetus: {np.sum(shown & rows.no_fetus) / max(rows.no_fetus_rows, 1):.2%} of the time"
    )
    weights, bias = fit(rows)
    print(f"Fitted to these scenes, for edge/engine/quality/sqi.py:\nWEIGHTS = {weights}\nBIAS = {bias}")
