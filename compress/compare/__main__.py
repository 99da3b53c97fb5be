"""`python -m compress.compare`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli.running import new_app, run
from training.extra import needs_extra

SCORES = "models.json"
"""Beside the docs, so that one model can be scored again without the others."""

app = new_app("")


@app.command()
@needs_extra()
def main(
    models: Annotated[
        list[str] | None, typer.Argument(help="Names or files. Default: all installed, and no-network.")
    ] = None,
    docs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also put the tables and the plot into these docs.")
    ] = None,
) -> None:
    """Score and time models on the recordings in FECG_DATA, and print their tables."""
    from compress.compare import tables
    from compress.compare.measure import BASELINE, gain_over_paper_size, score, timed
    from compress.compare.plot import plot
    from compress.energy import NO_NETWORK, EnergyDetector, energy_detector
    from compress.verify import recorded_holdout
    from edge.models.registry import load_model, model_names
    from firmware_bridge.recordings import find_recordings
    from training.data.library import load_library
    from training.evaluation.model_calibration import SCENES, calibrate, calibration_scenes
    from training.feeds.feed import public_folder

    data = public_folder()
    if data is None:
        raise FecgError("set FECG_DATA to the folder of recordings; `python -m training fetch` makes one")
    records = data / "test/cinc2013"
    holdout, adults = recorded_holdout(records), find_recordings([data / "test/mitdb"])
    everything = [*model_names(), NO_NETWORK]
    chosen = models or everything
    names = everything if docs else chosen
    if unknown := set(chosen) - set(names):
        raise FecgError(f"{min(unknown)}: the docs list only installed models; leave out --docs")
    extractors = [energy_detector() if name == NO_NETWORK else load_model(name) for name in names]
    kept = tables.read_rows(docs / SCORES) if docs else {}
    rows = []
    for name, extractor in zip(names, extractors, strict=True):
        if name in chosen or name not in kept:
            print(f"Scoring {name} on {holdout.name}", file=sys.stderr)
            if isinstance(extractor, EnergyDetector):
                scenes = calibration_scenes(load_library(data, "train"), SCENES, 1)
                extractor = replace(extractor, calibration=calibrate(extractor, scenes))
            kept[name] = score(extractor, holdout, adults, records)
            if docs:
                tables.write_rows(kept.values(), docs / SCORES)
        rows.append(kept[name])
    rows = timed(rows, extractors)
    table = f"{tables.accuracy_table(rows)}\n\n{tables.cost_table(rows)}"
    print(table)
    if docs:
        smaller, faster = gain_over_paper_size()
        gain = (
            f"`{BASELINE}-int8.onnx` is {smaller:.0f} times smaller and {faster:.0f} times faster than float "
            "RoINet Lite of the paper's size, timed in turns on onnxruntime."
        )
        tables.fill(docs / "models.md", "comparison", table)
        tables.fill(docs / "compress.md", "shipped", f"{tables.compression_table(names)}\n\n{gain}")
        plot(rows, holdout.name, docs / "models.png")


if __name__ == "__main__":
    run(app, "python -m compress.compare")
