"""`python -m compress`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from boards.errors import FecgError
from edge.cli.running import new_app, run
from edge.models.registry import DEFAULT_MODEL, SHIPPED
from training.extra import needs_extra

USUAL_PRUNING = 0.25
_FOR_A_GRAPH: dict[str, Any] = {"backends": ["onnx"]}
_ADVICE = (
    "\nTrain for longer, prune less, or try --qat. To experiment with a weak model, raise --max-drop: "
    "100 waives F1 and the time shown, but never wrong rates"
)

app = new_app("")


@app.command()
@needs_extra()
def main(
    model: Annotated[
        str, typer.Argument(help="A shipped network, a checkpoint, a run's folder or a float ONNX graph.")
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
    noise: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Your recordings of adults, for that training.")
    ] = None,
    score_on: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Annotated recordings to judge on as well.")
    ] = None,
    max_drop: Annotated[
        float,
        typer.Option(
            min=0, help="The points of F1 that may be lost; of the time shown, three times as many."
        ),
    ] = 1.0,
    scenes: Annotated[
        int | None,
        typer.Option(min=1, help="In each group of the gate; fewer for a quick look.", show_default="32"),
    ] = None,
    inputs: Annotated[
        str | None, typer.Option(metavar="KINDS", help="Of an ONNX graph.", show_default="lead,residual")
    ] = None,
    outputs: Annotated[
        str | None, typer.Option(metavar="KINDS", help="Of an ONNX graph.", show_default="logits,fetal_asinh")
    ] = None,
    backend: Annotated[
        str | None, typer.Option(metavar="onnx|litert", help="Make only this one's file.")
    ] = None,
    quantizer: Annotated[
        str | None, typer.Option(metavar="auto|nncf|onnxruntime|dynamic", help="For the ONNX file.")
    ] = None,
    trust_code: Annotated[
        bool, typer.Option("--trust-code", help="Run the Python code that the checkpoint carries.")
    ] = False,
    ship: Annotated[bool, typer.Option("--ship", help="Write into the package instead of --out.")] = False,
) -> None:
    """Make NAME-int8.onnx and NAME-int8.tflite, and write them if they pass the gate."""
    from compress.export import Export, FloatModel
    from compress.files import Keeper, write_together, write_weights
    from compress.gate.signals import SCENES
    from compress.imported import import_graph
    from compress.pipeline import CompressSettings, compress
    from compress.report import report
    from compress.verify import recorded_holdout
    from training.feeds.feed import Folders, public_folder
    from training.trainer.checkpoint import WEIGHTS, find_checkpoint, load_checkpoint

    if (data or noise) and not (prune or qat):
        raise FecgError(
            "--data and --noise are for --prune and --qat. To score on recordings, use --score-on"
        )
    if ship and (scenes or SCENES) < SCENES:
        raise FecgError("a shipped model passes the whole gate: leave out --scenes")
    floating: FloatModel
    if Path(model).suffix.lower() == ".onnx":
        if prune or qat or ship:
            raise FecgError("--prune, --qat and --ship need a checkpoint, not an ONNX graph")
        floating, usual = import_graph(Path(model), _kinds(inputs), _kinds(outputs)), _FOR_A_GRAPH
    elif inputs or outputs:
        raise FecgError("--inputs and --outputs describe an ONNX graph. A checkpoint's recipe names its own")
    else:
        checkpoint = load_checkpoint(find_checkpoint(model), trust_code=trust_code)
        floating, usual = Export(checkpoint), checkpoint.recipe.compress
    name, possible = floating.outline.name, tuple(usual.get("backends", CompressSettings.backends))
    chosen, folders = (backend,) if backend else possible, Folders(public_folder(), data, noise)
    quantizer = quantizer or usual.get("quantizer", "auto")
    settings = CompressSettings(chosen, quantizer, prune, qat, steps, folders, scenes or SCENES)
    if not set(chosen) <= set(possible):
        raise FecgError(f"{name} can be made only for {', '.join(possible)}")
    own = recorded_holdout(score_on) if score_on else None
    folder, keeper = SHIPPED if ship else out, Keeper(out)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        outcome = compress(floating, settings, own, keeper, _say)
        Console().print(report(outcome))
        if faults := outcome.faults(max_drop):
            raise FecgError(
                "\n  ".join(["the gate refuses this model, and no model file is written:", *faults]) + _ADVICE
            )
        if waived := outcome.faults():
            _say("\n  ".join(["warning: this model passes only because of --max-drop:", *waived]))
        contents = {made.name: made.content for made in outcome.files}
        if (alias := usual.get("alias")) and not ship:
            contents |= {alias + file.removeprefix(name): content for file, content in contents.items()}
        paths = write_together(contents, folder)
        if outcome.checkpoint and (ship or prune):
            paths.append(write_weights(outcome.checkpoint, (WEIGHTS if ship else out) / name))
        keeper.discard()
    finally:
        for path in keeper.kept:
            _say(f"What was trained is kept in {path}")
    print(*paths, sep="\n")


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _kinds(names: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in names.split(",")) if names else ()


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
