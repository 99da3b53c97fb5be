"""`fecg monitor`."""

from functools import partial
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options


def monitor(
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
) -> None:
    """Show and save the fetal heart rate from a board, live."""
    from edge.daemon.session import run_session
    from edge.daemon.settings import Settings, load_settings
    from edge.daemon.sources import open_source

    settings = load_settings(settings_file) if settings_file else Settings()
    settings = settings.overridden(
        monitor={
            "source": source,
            "out": out,
            "board": board,
            "leads": leads,
            "rate_hz": rate_hz,
            "uv_per_count": uv_per_count,
            "unit": unit,
            "model": model,
            "backend": backend,
        },
        web={"enabled": False if no_web else None, "host": host, "port": port},
    )
    name = settings.monitor.source
    if not name:
        raise FecgError(
            "name a source: a serial port, ble:NAME or a recording. `fecg scan` lists the boards."
        )
    opener = partial(open_source, settings=settings.monitor, speed=speed)
    run_session(partial(opener, name), settings, duration, reopen=opener)
