"""`python -m training evaluate`."""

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
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the worst cases.")] = Path("out/evaluate"),
    every: Annotated[
        int, typer.Option(min=1, max=20, help="Transplant each rhythm into only every so-manyth record.")
    ] = 1,
) -> None:
    """Score a model through the engine, a row per record, and draw the worst cases."""
    from rich.console import Console

    from edge.models.registry import load_model
    from training.evaluation.pictures import draw_worst
    from training.evaluation.suite import tables_for

    console = Console()
    if data is None:
        console.print("Simulation only: give --data or set FECG_DATA to score recordings too.\n")
    elif not (data / "test").is_dir():
        raise FecgError(f"{data}: it has no test folder. Get the recordings with: python -m training fetch")
    tables = tables_for(load_model(model, backend), data, every)
    names = only.split(",") if only else list(tables)
    if unknown := [name for name in names if name not in tables]:
        raise FecgError(f"no table {unknown[0]!r} for this model and data. There are: {', '.join(tables)}")
    out.mkdir(parents=True, exist_ok=True)
    for name in names:
        with console.status(f"Scoring {name}"):
            table = tables[name]()
        table.show(console)
        if table.cases:
            draw_worst(table, out / f"{name}.png")
    console.print(f"The worst cases are drawn in {out}")
