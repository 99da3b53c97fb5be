"""From what the user typed to a running board."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from boards.errors import FecgError
from boards.profile import DEFAULT_BOARD, Profile, load_profile, readable_profiles
from firmware_bridge.links.amplifier import AmplifierLink
from firmware_bridge.links.brainflow import BrainFlowLink
from firmware_bridge.links.link import Clock, Link, RealClock
from firmware_bridge.links.lsl import LslLink
from firmware_bridge.links.serial_port import SerialLink, usb_id, usb_port
from firmware_bridge.live.amplifier import AmplifierDriver
from firmware_bridge.live.discovery import BLE_PREFIX, likely_serial_board
from firmware_bridge.live.drivers import DRIVERS, Driver
from firmware_bridge.live.source import LiveSource

_PORT = re.compile(r"ble:|lsl:|brainflow:|\w+://|/dev/(?!shm/|fd/|stdin)|(\\\\\.\\)?COM\d+$", re.IGNORECASE)
AMPLIFIERS: dict[str, type[AmplifierLink]] = {"lsl": LslLink, "brainflow": BrainFlowLink}


def is_live(source: str) -> bool:
    """Whether this names a serial port, a pyserial URL, a BLE device or an amplifier, and no recording."""
    path = Path(source)
    return bool(_PORT.match(source)) or path.is_char_device() or _PORT.match(str(path.resolve())) is not None


def open_board(
    source: str,
    board: str | Path | None = None,
    leads: str | Sequence[int | str] | None = None,
    rate_hz: float | None = None,
    uv_per_count: float | None = None,
    *,
    unit: str | None = None,
    clock: Clock | None = None,
) -> LiveSource:
    """Connects, and returns once the first samples have arrived. From then on it reconnects for ever.

    Args:
        source: A serial port, a pyserial URL, `ble:` and a name or an address, `lsl:` and a stream's name,
            or `brainflow:` and a board.
        board: A profile's name or file. Without one, a BLE device is known by its name and services, and a
            serial port is taken for a board that prints lines if a rate is given, else for the board that
            its USB adapter suggests, else for one that speaks the fecg protocol.
        leads: Channels counted from 1, or their labels. By default the profile's.
        rate_hz: The sample rate of a board that does not state it.
        uv_per_count: The scale of a board that prints numbers. Without it the samples are counts.
        unit: The unit of an amplifier that states none, or a wrong one.
        clock: Stands in for the host's clock, in tests.

    Example:
        for block in open_board("/dev/ttyUSB0", "cyton"):
            print(block.first_index, block.samples.shape)
    """
    for option, value in (("--rate", rate_hz), ("--uv-per-count", uv_per_count)):
        if value is not None and not 0 < value < math.inf:
            raise FecgError(f"{source}: {option} must be a number above zero, not {value:g}.")
    if amplifier := AMPLIFIERS.get(source.partition(":")[0].lower()):
        if board:
            raise FecgError(f"{source}: an amplifier describes itself. Leave out --board.")
        link = amplifier(source)
        driver = partial(AmplifierDriver, link, leads, rate_hz, uv_per_count, unit)
        if link.channels:  # a board that is too slow is refused before the search for it
            driver()
        opened = LiveSource(source, lambda _: link, lambda _: driver(), clock or RealClock())
        opened.replayed = link.replayed
        return opened
    if unit:
        raise FecgError(f"{source}: --unit is for recordings and amplifiers, and this is a board.")
    chosen = load_profile(board) if board else None

    def new_link(clock: Clock) -> Link:
        if source.lower().startswith(BLE_PREFIX):
            from firmware_bridge.links.ble import BleLink

            known, _ = readable_profiles()
            return BleLink(source[len(BLE_PREFIX) :], [chosen] if chosen else known, known, clock)
        return SerialLink(source, chosen or _guess_serial_board(source, rate_hz))

    def new_driver(profile: Profile) -> Driver:
        driver = DRIVERS[profile.protocol]
        if uv_per_count and not driver.takes_scale:
            raise FecgError(f"{source}: a {profile.name} board has its own scale. Leave out --uv-per-count.")
        profile = replace(
            profile, rate_hz=rate_hz or profile.rate_hz, uv_per_count=uv_per_count or profile.uv_per_count
        )
        return driver(source, profile, leads or profile.leads)

    return LiveSource(source, new_link, new_driver, clock or RealClock())


def _guess_serial_board(source: str, rate_hz: float | None) -> Profile:
    if rate_hz:
        return load_profile("lines")
    port = usb_port(source)
    return likely_serial_board(usb_id(port) if port else None) or load_profile(DEFAULT_BOARD)
