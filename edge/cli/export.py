"""`fecg export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    EDF = "edf"
    CSV = "csv"


def export(
    run: Annotated[
        Path,
        typer.Argument(
            metavar="RUN", help="A folder from `fecg monitor` or `fecg analyze`, or a zip from the phone."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Default: export/ in the run's folder, or beside a zip.", show_default=False
        ),
    ] = None,
    only: Annotated[
        Format | None,
        typer.Option(
            "--format", metavar="edf|csv", case_sensitive=False, help="Default: both.", show_default=False
        ),
    ] = None,
) -> None:
    """Write a run's signals, beats, rates, uterine activity and events as EDF+ and as CSV."""
    from edge.export import export_csv, export_edf
    from edge.runs import open_run

    saved = open_run(run)
    for kind, write in ((Format.EDF, export_edf), (Format.CSV, export_csv)):
        if only in (None, kind):
            for path in write(saved, out or (run.parent if run.is_file() else run) / "export"):
                print(path, flush=True)
