"""`fecg demo`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli import options


def demo(
    out: options.RunsFolder = None,
    model: options.Model = None,
    backend: options.Backend = None,
    duration: options.Duration = None,
    speed: options.Speed = 1.0,
    no_web: options.NoWeb = False,
    host: options.Host = None,
    port: options.Port = None,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Only write it as a recording (.hea, .edf or .csv), with its reference beats.",
        ),
    ] = None,
) -> None:
    """Monitor a simulated pregnancy: an acceleration, a deceleration and a loose electrode."""
    if save:
        from edge.export.demo_recording import save_demo

        print(*save_demo(save, duration), sep="\n")
        return

    from edge.daemon.replay import Replay
    from edge.daemon.session import run_session
    from edge.daemon.settings import Settings
    from firmware_bridge.simulation import DEMO, Wearer

    settings = Settings().overridden(
        monitor={"out": out, "model": model, "backend": backend},
        web={"enabled": not no_web, "host": host, "port": port},
    )
    run_session(lambda: Replay(Wearer(DEMO), speed), settings, duration, open_browser=True)
