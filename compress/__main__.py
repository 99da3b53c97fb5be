"""`python -m compress`."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from boards.errors import FecgError
from edge.cli.running import new_app, run
from edge.models.registry import DEFAULT_MODEL, SHIPPED

USUAL_PRUNING = 0.25

app = new_app("")


@app.command()
def main(
    model: Annotated[
        str, typer.Argument(help="A shipped network, a checkpoint or a run's folder.")
    ] = DEFAULT_MODEL,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("out/compress"),
    prune: Annotated[
        float,
        typer.Option(
            metavar="[SHARE]",
            help=f"Remove channels ({USUAL_PRUNING} of them), then fine-tune.",
            show_default=False,
        ),
    ] = 0.0,
    qat: Annotated[
        bool, typer.Option("--qat", help="Quantization-aware training, for the ONNX file.")
    ] = False,
    steps: Annotated[int, typer.Option(min=1, help="Of training, for --prune and for --qat.")] = 1000,
    data: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Your own annotated recordings, for that training.")
    ] = None,
    score_on: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Annotated recordings.", show_default="simulation")
    ] = None,
    max_drop: Annotated[float, typer.Option(help="The most points of F1 that may be lost.")] = 1.0,
    backend: Annotated[
        str | None, typer.Option(metavar="onnx|litert", help="Make only this one's file.")
    ] = None,
    quantizer: Annotated[
        str | None, typer.Option(metavar="auto|nncf|onnxruntime|dynamic", help="For the ONNX file.")
    ] = None,
    ship: Annotated[bool, typer.Option("--ship", help="Write into the package instead of --out.")] = False,
) -> None:
    """Make NAME-int8.onnx and NAME-int8.tflite, and keep them if they score as the float model does."""
    from compress.pipeline import Settings, compress, write
    from compress.report import report
    from compress.verify import recorded_holdout, simulated_holdout
    from training.feeds.feed import Folders, public_folder
    from training.trainer.checkpoint import WEIGHTS, find_checkpoint, load_checkpoint

    if data and not (prune or qat):
        raise FecgError("--data is what --prune and --qat train on. To score on recordings, use --score-on")
    checkpoint = load_checkpoint(find_checkpoint(model))
    usual = checkpoint.recipe.compress
    possible = tuple(usual.get("backends", Settings.backends))
    folders = Folders(public_folder() if prune or qat else None, data)
    chosen = (backend,) if backend else possible
    settings = Settings(chosen, quantizer or usual.get("quantizer", "auto"), prune, qat, steps, folders)
    if not set(chosen) <= set(possible):
        raise FecgError(f"{checkpoint.recipe.name} can be made only for {', '.join(possible)}")
    folder = SHIPPED if ship else out
    folder.mkdir(parents=True, exist_ok=True)
    holdout = recorded_holdout(score_on) if score_on else simulated_holdout()
    outcome = compress(checkpoint, settings, holdout, lambda line: print(line, file=sys.stderr))
    Console().print(report(outcome))
    outcome.refuse_drop_over(max_drop)
    for path in write(outcome, folder, WEIGHTS if ship else out if prune else None):
        print(path)


def with_pruning_share(arguments: list[str]) -> list[str]:
    """Let `--prune` stand alone, since typer has no option whose value may be left out."""
    following = [*arguments[1:], ""]
    return [
        f"--prune={USUAL_PRUNING}" if word == "--prune" and not re.fullmatch(r"[-\d.]*\d", value) else word
        for word, value in zip(arguments, following, strict=False)
    ]


if __name__ == "__main__":
    sys.argv = with_pruning_share(sys.argv)
    run(app, "python -m compress")
