"""`python -m edge.phone`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.running import new_app, run

app = new_app("Build and time the phone app. These need a clone, with its npm packages.")
Folder = Annotated[Path, typer.Argument(metavar="DIR")]


@app.command()
def build(
    out: Folder,
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A study file for the app to follow.")
    ] = None,
) -> None:
    """Build the app into a folder that any web server can host."""
    from edge.phone import build as building

    building.build(out, study)
    print(f"Built {out}. To try it: python3 -m http.server --bind 127.0.0.1 --directory {out}")


@app.command()
def bench(
    builds: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The first is held to the targets.")],
    passes: Annotated[int, typer.Option(min=0, help="Of the timing screen, with the CPU slowed.")] = 3,
    minutes: Annotated[int, typer.Option(min=0, help="Of signal, for the memory figures.")] = 6,
) -> None:
    """Measure the speed, start-up, size and memory of builds of the app, in headless Chromium."""
    from edge.phone.bench import run_bench

    if not run_bench(builds, passes, minutes):
        raise typer.Exit(1)


if __name__ == "__main__":
    run(app, "python -m edge.phone")
