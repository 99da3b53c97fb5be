"""`fecg report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A folder from `fecg monitor` or `fecg analyze`.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.pdf|DIR", help="Default: report.pdf in the run's folder.", show_default=False
        ),
    ] = None,
    cm_per_min: Annotated[
        int | None,
        typer.Option(
            metavar="1|3", help="Paper speed. Default: 1, or 3 up to eight minutes.", show_default=False
        ),
    ] = None,
) -> None:
    """Make a printable PDF of a run: the heart-rate strip, the measures and the averaged beat."""
    from edge.report import write_report

    path = out if out and out.suffix.lower() == ".pdf" else (out or run) / "report.pdf"
    write_report(run, path, cm_per_min)
    print(path)
