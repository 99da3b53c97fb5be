"""`fecg monitor`, once its arguments are parsed."""

from functools import partial
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.daemon.session import run_session
from edge.daemon.settings import Settings, load_settings
from edge.daemon.sources import open_source


def launch(
    settings_file: str | Path | None,
    monitor: dict[str, Any],
    web: dict[str, Any],
    duration_s: float | None,
    speed: float,
    lsl: dict[str, Any],
) -> None:
    """What is not None in `monitor`, `web` and `lsl` overrides those tables of the settings."""
    settings = load_settings(Path(settings_file)) if settings_file else Settings()
    out = Path(monitor["out"]) if monitor["out"] else None
    study = Path(web["study"]) if web["study"] else None
    settings = settings.overridden(monitor=monitor | {"out": out}, web=web | {"study": study}, lsl=lsl)
    name = settings.monitor.source
    if not name:
        raise FecgError(
            "name a source: a serial port, ble:NAME, lsl:NAME, brainflow:BOARD or a recording. "
            "`fecg scan` lists the boards."
        )
    opener = partial(open_source, settings=settings.monitor, speed=speed)
    run_session(partial(opener, name), settings, duration_s, reopen=opener)
