"""`python -m training evaluate`."""

import json
import math
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.models.registry import DEFAULT_MODEL


def evaluate(
    model: Annotated[str, typer.Option(metavar="NAME|FILE", help="The model to score.")] = DEFAULT_MODEL,
    backend: Annotated[str | None, typer.Option(metavar="onnx|litert", help="What runs the model.")] = None,
    data: Annotated[
        Path | None, typer.Option(envvar="FECG_DATA", metavar="FOLDER", help="The public recordings.")
    ] = None,
    only: Annotated[str | None, typer.Option(metavar="TABLE,...", help="Instead of every table.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results.")] = Path("out/evaluate"),
    every: Annotated[
        int, typer.Option(min=1, max=20, help="Transplant each rhythm into only every so-manyth record.")
    ] = 1,
    noise: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Score on your own adults with no fetus instead.")
    ] = None,
) -> None:
    """Score a model through the engine, a row per record, and draw the worst cases."""
    from rich.console import Console

    from edge.models.extractor import sha256_of
    from edge.models.registry import load_model
    from training.evaluation.electrodes import own_electrodes
    from training.evaluation.pictures import draw_worst
    from training.evaluation.suite import tables_for

    console = Console()
    if data is None and noise is None:
        console.print("Simulation only: give --data or set FECG_DATA to score recordings too.\n")
    elif data and not (data / "test").is_dir():
        raise FecgError(f"{data}: it has no test folder. Get the recordings with: python -m training fetch")
    extractor = load_model(model, backend)
    console.print(
        f"{extractor.name}, SHA-256 {sha256_of(extractor) or 'none'}\n", highlight=False, soft_wrap=True
    )
    tables = tables_for(extractor, data, every)
    if noise:
        tables["electrodes"] = partial(own_electrodes, noise, extractor)
    names = only.split(",") if only else ["electrodes"] if noise else list(tables)
    if unknown := [name for name in names if name not in tables]:
        raise FecgError(f"no table {unknown[0]!r} for this model and data. There are: {', '.join(tables)}")
    out.mkdir(parents=True, exist_ok=True)
    figures = {}
    for name in names:
        with console.status(f"Scoring {name}"):
            table = tables[name]()
        table.show(console)
        figures[name] = {
            figure.name: None if math.isnan(figure.value) else float(figure.value) for figure in table.figures
        }
        if table.cases:
            draw_worst(table, out / f"{name}.png")
    about = {"format": "fecg-evaluation", "version": 1, "model": extractor.name}
    stored = about | {"model_sha256": sha256_of(extractor), "figures": figures}
    (out / "evaluation.json").write_text(json.dumps(stored, indent=2) + "\n")
    console.print(f"The figures and the worst cases are in {out}")
