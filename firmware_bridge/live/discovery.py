"""What is plugged in or in range, and which board it probably is."""

from dataclasses import dataclass

from serial.tools import list_ports

from boards.profile import Profile, readable_profiles
from firmware_bridge.links.link import RealClock
from firmware_bridge.links.lsl import RESOLVE_S, load_pylsl
from firmware_bridge.links.serial_port import usb_id

BLE_PREFIX = "ble:"


@dataclass(frozen=True)
class FoundBoard:
    source: str
    board: str | None
    details: str


def likely_serial_board(usb: str | None) -> Profile | None:
    return next((one for one in readable_profiles()[0] if one.serial and usb in one.serial.usb_ids), None)


def serial_ports() -> list[FoundBoard]:
    found = []
    for port in sorted(list_ports.comports(), key=lambda port: (port.vid is None, port.device)):
        usb = usb_id(port)
        profile = likely_serial_board(usb)
        board = profile.name if profile else "fecg or lines" if usb else None
        found.append(
            FoundBoard(port.device, board, _plain(f"{port.description}, USB {usb}") if usb else "built in")
        )
    return found


def ble_devices(seconds: float) -> list[FoundBoard]:
    """Likely boards first, then by strength of signal."""
    from firmware_bridge.links import bluetooth

    profiles, _ = readable_profiles()
    connected = bluetooth.connected_devices([profile.ble.service for profile in profiles if profile.ble])
    sightings = {one.device.address: one for one in bluetooth.scan(seconds, RealClock()) + connected}
    found = []
    for address, sighting in sorted(sightings.items(), key=lambda item: -(item[1].rssi_dbm or 0)):
        profile = sighting.likely(profiles)
        signal = "already connected" if sighting.rssi_dbm is None else f"{sighting.rssi_dbm} dBm"
        details = f"{_plain(sighting.name) or 'no name'}, {signal}"
        found.append(FoundBoard(BLE_PREFIX + address, profile.name if profile else None, details))
    return sorted(found, key=lambda one: one.board is None)


def lsl_streams() -> list[FoundBoard]:
    """This asks the whole local network, unless LSL's own configuration says otherwise."""
    found = []
    for stream in load_pylsl().resolve_streams(RESOLVE_S):
        rate = f"{stream.nominal_srate():g} Hz" if stream.nominal_srate() else "no fixed rate"
        details = f"{stream.type()}, {stream.channel_count()} channels, {rate}, on {stream.hostname()}"
        source = _plain(f"lsl:{stream.name()}")
        found.append(FoundBoard(source, None, _plain(f"{details}, id {stream.source_id() or 'none'}")))
    return sorted(found, key=lambda one: one.source)


def _plain(text: str) -> str:
    """Any passer-by chooses a device's name, and must not be able to send control codes to the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
