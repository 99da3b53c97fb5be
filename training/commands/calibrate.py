"""`python -m training calibrate`."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from edge.models.registry import DEFAULT_MODEL

QUALITY_BANDS = (0, 0.2, 0.5, 0.8, 0.9, 0.95, 0.98, 1)
FIT_SCENES = 6  # for each that is checked
OTHER_MODELS = ("roinet-lite", "cunet", "svd")


def calibrate(
    model: Annotated[str, typer.Option(metavar="NAME|FILE", help="The model to check.")] = DEFAULT_MODEL,
    data: Annotated[
        Path | None, typer.Option(envvar="FECG_DATA", metavar="FOLDER", help="The public recordings.")
    ] = None,
    scenes: Annotated[int, typer.Option(min=10, help="How many to check on, of 28 s each.")] = 1080,
    fit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="First fit the figure on other scenes, into this file."),
    ] = None,
) -> None:
    """Check the quality figure against how often the rate is right, on validation scenes."""
    from edge.engine.quality.sqi import SQI
    from edge.models.calibration import calibration_of
    from edge.models.registry import load_model
    from training.data.library import Library, load_library
    from training.evaluation import quality_fit
    from training.evaluation.quality_scenes import quality_scenes

    extractor, sqi = load_model(model), SQI
    if fit:
        import sklearn  # noqa: F401  # without it, fail now and not after the scenes

        # A quarter of the scenes go to other models, since the figure serves every one.
        models = [one for name in OTHER_MODELS for one in (*[extractor] * 3, load_model(name))]
        library = load_library(data, "train") if data else Library()
        fitting = quality_scenes(library, FIT_SCENES * scenes, quality_fit.FIT_SEED)
        sqi = quality_fit.fit(quality_fit.gather(models, fitting))
        sqi.write(fit)
    library = load_library(data, "validation") if data else Library()
    rows = quality_fit.gather([extractor], quality_scenes(library, scenes, quality_fit.CHECK_SEED))
    qualities = calibration_of(extractor).quality(sqi.log_odds(rows.features), rows.irregular)
    print(f"{'Quality':>14} {'Rows':>7} {'Mean':>7} {'Right':>7}")
    for low, high in pairwise(QUALITY_BANDS):
        if (band := (qualities > low) & (qualities <= high)).any():
            mean, right = qualities[band].mean(), rows.right[band].mean()
            print(f"{f'{low:g} to {high:g}':>14} {band.sum():7} {mean:7.3f} {right:7.3f}")
    shown = quality_fit.shown(qualities, rows.scenes)
    print(f"Wrong, of the rates shown: {(shown & ~rows.right).sum() / max(shown.sum(), 1):.2%}")
    print(
        f"Shown with no fetus: {(shown & rows.no_fetus).sum() / max(rows.no_fetus_rows, 1):.2%} of the time"
    )
