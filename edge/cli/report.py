"""`fecg report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    run: Annotated[
        Path,
        typer.Argument(
            metavar="RUN", help="A folder from `fecg monitor` or `fecg analyze`, or a zip from the phone."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.pdf|DIR",
            help="Default: report.pdf in the run's folder, or beside a zip.",
            show_default=False,
        ),
    ] = None,
    cm_per_min: Annotated[
        int | None,
        typer.Option(
            metavar="1|3", help="Paper speed. Default: 1, or 3 up to eight minutes.", show_default=False
        ),
    ] = None,
) -> None:
    """Make a printable PDF of a run: the measures, the episodes, some ECG and the strips."""
    from edge.report import write_report

    if out is None and run.is_file():
        out = run.with_suffix(".pdf")
    path = out if out and out.suffix.lower() == ".pdf" else (out or run) / "report.pdf"
    write_report(run, path, cm_per_min)
    print(path)
