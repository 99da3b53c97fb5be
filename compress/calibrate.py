"""`python -m compress.calibrate` fits calibrations again, after a change to the engine."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from compress.files import write_together
from edge.cli.running import new_app, run
from edge.models.calibration import Calibration
from edge.models.classical.stored import store_calibration
from edge.models.manifest import attach, detach
from edge.models.registry import DEFAULT_MODEL, METHODS, load_model, model_names, shipped_files
from training.extra import needs_extra

app = new_app("")


@app.command()
@needs_extra()
def main(
    models: Annotated[
        list[str] | None, typer.Argument(help="Names or model files. Default: all installed.")
    ] = None,
    scenes: Annotated[int | None, typer.Option(min=1, help="How many to fit on.", show_default="300")] = None,
) -> None:
    """Fit each model's calibration of the quality figure, and write it in place. No graph changes."""
    from training.data.library import Library, load_library
    from training.evaluation import model_calibration
    from training.evaluation.quality_scenes import Stream
    from training.feeds.feed import public_folder

    extractors = {model: load_model(model) for model in models or model_names()}

    @cache
    def library() -> Library:
        return load_library(data, "train") if (data := public_folder()) else Library()

    @cache
    def streams(leads: int) -> list[Stream]:
        return list(
            model_calibration.calibration_scenes(library(), scenes or model_calibration.SCENES, leads)
        )

    for model, extractor in extractors.items():
        # The perceptron is itself fitted to the default model, on far more scenes than these.
        fitted = (
            Calibration()
            if model == DEFAULT_MODEL
            else model_calibration.calibrate(extractor, streams(extractor.leads))
        )
        _store(model, fitted)
        print(f"{model}: slope {fitted.slope:g}, offset {fitted.offset:g}, irregular {fitted.irregular:g}")


def _store(model: str, calibration: Calibration) -> None:
    if model in METHODS:
        store_calibration(model, calibration)
        return
    for path in shipped_files(model).values() if model in model_names() else [Path(model).resolve()]:
        manifest, graph = detach(path)
        write_together({path.name: attach(graph, replace(manifest, calibration=calibration))}, path.parent)


if __name__ == "__main__":
    run(app, "python -m compress.calibrate")
