"""The `fecg` command. Each subcommand is a function in a file of its own, and imports what it needs late."""

from typing import Annotated

import typer

from edge.cli.analyze import analyze
from edge.cli.boards import boards
from edge.cli.demo import demo
from edge.cli.doctor import doctor
from edge.cli.export import export
from edge.cli.install_service import install_service
from edge.cli.models import models
from edge.cli.monitor import monitor
from edge.cli.process import prepare_process
from edge.cli.report import report
from edge.cli.running import new_app, run
from edge.cli.scan import scan
from edge.cli.score import score
from edge.cli.version import version_line
from edge.cli.view import view

app = new_app(
    "Fetal ECG, beats and heart rate from abdominal electrodes. Research software, not a medical device."
)
for command in (
    demo,
    analyze,
    view,
    score,
    monitor,
    report,
    export,
    scan,
    boards,
    models,
    doctor,
    install_service,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version_line())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """For a caller whose process may not be replaced. The command itself starts in `__main__`."""
    prepare_process()
    run(app, "fecg")
