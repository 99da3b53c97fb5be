"""`fecg demo`."""

from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options
from edge.cli.monitor import Study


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
    scene: Annotated[
        str, typer.Option(metavar="singleton|twins|timer", help="Add a twin, or the tick of a board's timer.")
    ] = "singleton",
    study: Study = None,
) -> None:
    """Monitor a simulated pregnancy: an acceleration, a deceleration and a loose electrode."""
    from firmware_bridge.simulation.scenario import DEMOS

    if scene not in DEMOS:
        raise FecgError(f"--scene must be one of {', '.join(DEMOS)}, not {scene!r}.")
    if save:
        from edge.export.demo_recording import save_demo

        print(*save_demo(save, duration, DEMOS[scene]), sep="\n")
        return

    from edge.daemon.replay import Replay
    from edge.daemon.session import run_session
    from edge.daemon.settings import Settings
    from firmware_bridge.simulation import Wearer

    settings = Settings().overridden(
        monitor={"out": out, "model": model, "backend": backend, "twins": scene == "twins"},
        web={"enabled": not no_web, "host": host, "port": port, "study": study},
    )
    run_session(lambda: Replay(Wearer(DEMOS[scene]), speed), settings, duration, open_browser=True)
