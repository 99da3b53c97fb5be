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
def bench(built: Folder) -> None:
    """Run the app's timing screen in headless Chromium, at full speed and with the CPU slowed."""
    from edge.phone.bench import run_bench

    if not run_bench(built):
        raise typer.Exit(1)


if __name__ == "__main__":
    run(app, "python -m edge.phone")
