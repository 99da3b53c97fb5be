"""`python -m compress.compare`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli.running import new_app, run

app = new_app("")


@app.command()
def main(
    models: Annotated[
        list[str] | None, typer.Argument(help="Names or files. Default: all installed.")
    ] = None,
    docs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also put the tables and the plot into these docs.")
    ] = None,
) -> None:
    """Score and time models on the recordings in FECG_DATA, and print one table."""
    from compress.compare import tables
    from compress.compare.measure import BASELINE, gain_over_paper_size, measure
    from compress.compare.plot import plot
    from compress.verify import recorded_exam
    from edge.models.registry import load_model, model_names
    from firmware_bridge.recordings import find_recordings
    from training.feeds.feed import public_folder

    data = public_folder()
    if data is None:
        raise FecgError("set FECG_DATA to the folder of recordings; `python -m training fetch` makes one")
    exam, adults = recorded_exam(data / "test/cinc2013"), find_recordings([data / "test/mitdb"])
    names = models or model_names()
    print(f"Scoring {len(names)} model(s) on {exam.name}: about half a minute each", file=sys.stderr)
    rows = measure([load_model(name) for name in names], exam, adults)
    table = tables.accuracy_table(rows)
    print(table)
    if docs:
        smaller, faster = gain_over_paper_size()
        gain = (
            f"`{BASELINE}-int8.onnx` is {smaller:.0f} times smaller and {faster:.0f} times faster than float "
            "RoINet Lite of the paper's size, timed in turns on onnxruntime."
        )
        tables.fill(docs / "models.md", "comparison", table)
        tables.fill(docs / "compress.md", "shipped", f"{tables.compression_table(names)}\n\n{gain}")
        plot(rows, exam.name, docs / "models.png")


if __name__ == "__main__":
    run(app, "python -m compress.compare")
