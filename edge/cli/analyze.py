"""`fecg analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli import options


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
) -> None:
    """Find the fetal beats, heart rate and ECG in recordings."""
    from edge.cli.batch import RecordingBatch
    from edge.models.registry import DEFAULT_MODEL
    from edge.study.provenance import Options

    batch = RecordingBatch(recordings)
    batch.analyse(out, Options(model or DEFAULT_MODEL, backend, leads, rate_hz, unit), jobs, resume)
    raise typer.Exit(batch.finish("Analysed"))
