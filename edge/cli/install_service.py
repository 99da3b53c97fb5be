"""`fecg install-service`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options


def install_service(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SOURCE", show_default=False, help="The board, as for `fecg monitor`. Omit it to upgrade."
        ),
    ] = None,
    board: options.Board = None,
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    uv_per_count: options.Scale = None,
    host: options.Host = None,
    root: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only write the files, under this folder.")
    ] = None,
) -> None:
    """Make the monitor a systemd service that starts with the machine. Needs sudo."""
    from boards.profile import load_profile, readable_profiles
    from boards.service import install
    from edge.daemon.settings import Settings, WebSettings, load_settings
    from firmware_bridge.live import is_live

    if root is None:
        _check_system()
    target = root or Path("/")
    settings_file = target / install.SETTINGS
    given = {
        "source": source,
        "board": board,
        "leads": leads,
        "rate_hz": rate_hz,
        "uv_per_count": uv_per_count,
    }
    monitor = {key: value for key, value in given.items() if value is not None}
    text = None
    if settings_file.exists():
        if monitor or host:
            raise FecgError(
                f"{settings_file}: there are settings already. Edit them, or remove the file first."
            )
        load_settings(settings_file)
    elif not source or not is_live(source):
        raise FecgError("name the board's serial port or ble:NAME. `fecg scan` lists them.")
    else:
        Settings().overridden(monitor=monitor)  # refuses now what the service would refuse at every start
        if board:
            load_profile(board)
            monitor["board"] = install.reachable_board(target, board)
        text = install.settings_text(monitor, host or WebSettings.host)

    profiles = [*readable_profiles()[0], *([load_profile(board)] if board else [])]
    usb_ids = [usb_id for profile in profiles if profile.serial for usb_id in profile.serial.usb_ids]
    for path in install.write_files(target, text, usb_ids):
        print(f"Wrote {path}")
    if root is None:
        install.activate()
        print("The service is running. `sudo journalctl -u fecg` shows its log, and the link to its page.")


def _check_system() -> None:
    if not Path("/run/systemd/system").is_dir():
        raise FecgError("this system does not run systemd. `--root DIR` writes the files for one that does.")
    if os.geteuid():
        raise FecgError('installing a service needs root: sudo "$(which fecg)" install-service ...')
