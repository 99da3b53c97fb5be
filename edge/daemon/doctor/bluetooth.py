"""Whether a BLE board could be reached, asked of BlueZ over the system's D-Bus."""

import asyncio
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.daemon.doctor.finding import Diagnosis

TIMEOUT_S = 10.0
ADAPTER_INTERFACE = "org.bluez.Adapter1"
RFKILL = "sys/class/rfkill/rfkill*"
START_BLUEZ = "Run `sudo apt install bluez` and `sudo systemctl enable --now bluetooth`."


def check_bluetooth(needed: bool, root: Path = Path("/")) -> Diagnosis:
    if sys.platform != "linux":
        return Diagnosis("Bluetooth", "warn", "checked only on Linux", "`fecg scan` tries it.")
    try:
        detail, remedy = asyncio.run(asyncio.wait_for(_ask_bluez(), TIMEOUT_S))
    except Exception as error:  # dbus-fast has errors of its own for addresses and for authentication
        detail, remedy = f"no answer on the system's D-Bus ({str(error) or 'timed out'})", START_BLUEZ
    if remedy:  # a blocked radio shows as an adapter that is off or absent, and no other remedy will help
        detail, remedy = find_block(root) or (detail, remedy)
    if remedy and not needed:
        return Diagnosis("Bluetooth", "warn", f"{detail}; only BLE boards need it", remedy)
    return Diagnosis("Bluetooth", "FAIL" if remedy else "ok", detail, remedy)


def find_block(root: Path = Path("/")) -> tuple[str, str] | None:
    """What was found and its remedy, if the kernel's rfkill holds every Bluetooth radio off."""
    blocks = []
    for switch in root.glob(RFKILL):
        with suppress(OSError):
            kind, soft, hard = ((switch / name).read_text().strip() for name in ("type", "soft", "hard"))
            if kind == "bluetooth":
                blocks.append("hard" if hard == "1" else "soft" if soft == "1" else None)
    if not blocks or None in blocks:
        return None
    if "soft" in blocks:
        return "the radio is soft-blocked by rfkill", "Run `sudo rfkill unblock bluetooth`."
    return "the radio is hard-blocked", "Turn on the machine's wireless switch, or enable it in the firmware."


async def _ask_bluez() -> tuple[str, str]:
    """What was found, and the remedy if it needs one."""
    from dbus_fast import BusType, Message
    from dbus_fast.aio import MessageBus

    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    try:
        reply = await bus.call(
            Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
        )
    finally:
        bus.disconnect()
    if (reply.error_name or "").endswith("AccessDenied"):
        return "no permission to use it", "Run `sudo usermod -aG bluetooth $USER`, then log in again."
    if reply.error_name:
        return "BlueZ is not running", START_BLUEZ
    return _judge(
        {
            path.rpartition("/")[2]: ways[ADAPTER_INTERFACE]
            for path, ways in reply.body[0].items()
            if ADAPTER_INTERFACE in ways
        }
    )


def _judge(adapters: dict[str, dict[str, Any]]) -> tuple[str, str]:
    usable = {
        name: one for name, one in adapters.items() if "Roles" not in one or "central" in one["Roles"].value
    }
    powered = [name for name, one in usable.items() if one["Powered"].value]
    if not usable:
        return "no Bluetooth LE adapter", "Plug in a USB adapter, or enable the built-in one."
    if not powered:
        return (
            f"{', '.join(usable)} is off",
            "Run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`.",
        )
    return f"{', '.join(powered)} is on", ""
