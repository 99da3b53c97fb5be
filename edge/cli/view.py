"""`fecg view`."""

import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options


def view(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="RUN|RECORDING|FOLDER",
            readable=False,
            help="A run folder, a zip from the phone, a recording, or a folder of them.",
        ),
    ],
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    unit: options.Unit = None,
    model: options.Model = None,
    backend: options.Backend = None,
    host: options.Host = None,
    port: options.Port = None,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Allow no corrections and no seen marks.")
    ] = False,
) -> None:
    """List visits in the browser, look at each down to single beats, and correct them."""
    from edge.models.registry import DEFAULT_MODEL
    from edge.study.batch import analyse_all
    from edge.study.provenance import Options
    from edge.study.sheets import is_sheet
    from edge.web.invitation import invitation, open_browser
    from edge.web.viewer.chosen import Chosen
    from edge.web.viewer.server import serve_runs

    chosen = Options(model or DEFAULT_MODEL, backend, leads, rate_hz, unit)
    address = "127.0.0.1" if host is None else host

    def analyse(recording: Path, out: Path, progress: Callable[[float], None]) -> tuple[str, ...]:
        (outcome,) = analyse_all([recording], out, chosen, 1, progress)
        if outcome.error:
            raise FecgError(outcome.error)
        return outcome.warnings

    def announce(url: str) -> None:
        print(f"{invitation(address, url, 'Viewer')}\nCtrl-C stops it.", flush=True)
        open_browser(url)

    with (
        tempfile.TemporaryDirectory(prefix="fecg-view-") as scratch,
        closing(Chosen(path, analyse, Path(scratch), is_sheet)) as catalogue,
        suppress(KeyboardInterrupt),
    ):
        if not (visits := catalogue.visits()):
            raise FecgError(f"{path}: no runs, zips or recordings in this folder.")
        if chosen != Options(DEFAULT_MODEL) and all(visit.run for visit in visits.values()):
            raise FecgError(
                f"{path}: a run is shown as it was saved, so only --host, --port and --read-only apply. "
                "To analyse it again in another way, name its raw.hea or its recording."
            )
        if catalogue.single:
            catalogue.find(next(iter(visits)))  # what cannot be opened is refused here, and not in a browser
        serve_runs(catalogue, address, port, read_only, announce)
