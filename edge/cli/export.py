"""`fecg export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    EDF = "edf"
    CSV = "csv"
    CHECKED = "checked"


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
            "--format",
            metavar="edf|csv|checked",
            case_sensitive=False,
            help="Default: all.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Write a run's signals, beats, rates, uterine activity and events as EDF+ and as CSV.

    Stretches that a reader has checked are also written as recordings with reference beats.
    """
    from edge.export import export_checked, export_csv, export_edf
    from edge.runs import open_run

    saved = open_run(run)
    writers = (Format.EDF, export_edf), (Format.CSV, export_csv), (Format.CHECKED, export_checked)
    for kind, write in writers:
        if only in (None, kind):
            for path in write(saved, out or (run.parent if run.is_file() else run) / "export"):
                print(path, flush=True)
