"""`fecg analyze`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options
from edge.cli.running import describe


def analyze(
    recordings: Annotated[
        list[Path],
        typer.Argument(
            metavar="RECORDING...",
            readable=False,
            help="WFDB, EDF, BDF or table files, run folders, or folders of them.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each recording.")] = Path("out"),
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    unit: options.Unit = None,
    model: options.Model = None,
    backend: options.Backend = None,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Recordings to analyse at once.")] = 1,
) -> None:
    """Find the fetal beats, heart rate and ECG in recordings."""
    from rich.console import Console
    from rich.progress import Progress

    from edge.daemon.batch import Options, analyse_all, cached_model
    from edge.models.registry import DEFAULT_MODEL
    from edge.runs import open_run

    paths, failed = _find(recordings)
    total = len(paths) + failed
    chosen = Options(model or DEFAULT_MODEL, backend, leads, rate_hz, unit)
    if paths:
        cached_model(chosen.model, chosen.backend)  # a bad model is one error, not one for each file
    console = Console(stderr=True)
    # Lines printed to a terminal must pass through the bar to appear above it; a pipe must get them itself.
    bar = Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=sys.stdout.isatty()
    )
    done = 0
    with bar:
        task = bar.add_task("Analysing", total=len(paths))
        outcomes = analyse_all(
            paths, out, chosen, jobs, lambda share: bar.update(task, completed=done + share)
        )
        with closing(outcomes):
            for outcome in outcomes:
                done += 1
                bar.update(task, completed=done)
                for warning in outcome.warnings:
                    print(f"warning: {warning}", file=sys.stderr)
                if outcome.folder:
                    print(outcome.description)
                    print(f"  {open_run(outcome.folder).headline()} -> {outcome.folder}", flush=True)
                else:
                    failed += 1
                    print(f"error: {outcome.error}", file=sys.stderr)
    if total > 1:
        print(f"Analysed {total - failed} of {total} recordings.")
    if failed:
        raise typer.Exit(1)


def _find(arguments: list[Path]) -> tuple[list[Path], int]:
    """The recordings, each once, and how many arguments named none."""
    from firmware_bridge.recordings import find_recordings

    found: dict[Path, Path] = {}
    failed = 0
    for argument in arguments:
        try:
            for path in find_recordings([argument]):
                found.setdefault(path.resolve(), path)
        except (FecgError, OSError) as error:
            failed += 1
            print(f"error: {describe(error)}", file=sys.stderr)
    return list(found.values()), failed
