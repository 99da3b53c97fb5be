"""`fecg monitor`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from edge.cli import options

Study = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", show_default=False, help="A study file, which makes the page a guided recording."
    ),
]


def monitor(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SOURCE",
            show_default=False,
            help="A serial port, a pyserial URL, ble:NAME-OR-ADDRESS, lsl:NAME, brainflow:BOARD, "
            "or a recording to replay.",
        ),
    ] = None,
    out: options.RunsFolder = None,
    board: options.Board = None,
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    uv_per_count: options.Scale = None,
    unit: options.Unit = None,
    model: options.Model = None,
    backend: options.Backend = None,
    duration: options.Duration = None,
    speed: options.Speed = 1.0,
    no_web: options.NoWeb = False,
    host: options.Host = None,
    port: options.Port = None,
    settings_file: options.SettingsFile = None,
    study: Study = None,
    twins: Annotated[
        bool, typer.Option("--twins", help="Twins are expected: say so when only one heart is heard.")
    ] = False,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Offer the results to the local network as LSL streams.")
    ] = False,
) -> None:
    """Show and save the fetal heart rate from a board, live."""
    parsed: dict[str, Any] = {
        "settings_file": settings_file,
        "monitor": {
            "source": source,
            "out": out,
            "board": board,
            "leads": leads,
            "rate_hz": rate_hz,
            "uv_per_count": uv_per_count,
            "unit": unit,
            "model": model,
            "backend": backend,
            "twins": twins or None,
        },
        "web": {"enabled": False if no_web else None, "host": host, "port": port, "study": study},
        "lsl": {"enabled": lsl or None},
        "duration_s": duration,
        "speed": speed,
    }
    if start_again := context.obj:
        start_again(parsed)

    from edge.daemon.launch import launch

    launch(**parsed)
