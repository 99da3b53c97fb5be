"""`fecg monitor`."""

from typing import Annotated, Any

import typer

from edge.cli import options


def monitor(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SOURCE",
            show_default=False,
            help="A serial port, a pyserial URL, ble:NAME-OR-ADDRESS, or a recording to replay.",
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
    twins: Annotated[
        bool, typer.Option("--twins", help="Twins are expected: say so when only one heart is heard.")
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
        "web": {"enabled": False if no_web else None, "host": host, "port": port},
        "duration_s": duration,
        "speed": speed,
    }
    if start_again := context.obj:
        start_again(parsed)

    from edge.daemon.launch import launch

    launch(**parsed)
