"""`fecg analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli import options

Recursive = Annotated[bool, typer.Option("--recursive", help="Also take the recordings in subfolders.")]


def analyze(
    recordings: options.Recordings,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Gets a folder for each recording, and a batch's study.csv.")
    ] = Path("out"),
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    unit: options.Unit = None,
    model: options.Model = None,
    backend: options.Backend = None,
    jobs: options.Jobs = 1,
    resume: options.Resume = False,
    recursive: Recursive = False,
    participants: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv",
            help="Your table of recording, participant, week and any further columns, to be joined.",
            show_default=False,
        ),
    ] = None,
    twins: Annotated[
        bool, typer.Option("--twins", help="Twins are expected: say so when only one heart is heard.")
    ] = False,
) -> None:
    """Find the fetal beats, heart rate and ECG in recordings."""
    from edge.cli.batch import RecordingBatch
    from edge.models.registry import DEFAULT_MODEL
    from edge.study.provenance import Options

    batch = RecordingBatch(recordings, recursive, participants)
    chosen = Options(model or DEFAULT_MODEL, backend, leads, rate_hz, unit, twins or None)
    batch.analyse(out, chosen, jobs, resume)
    raise typer.Exit(batch.finish("Analysed"))
