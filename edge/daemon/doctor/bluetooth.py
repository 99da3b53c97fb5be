"""Whether a BLE board could be reached, asked of BlueZ over the system's D-Bus."""

import asyncio
import sys
from typing import Any

from edge.daemon.doctor.finding import Finding

TIMEOUT_S = 10.0
ADAPTER = "org.bluez.Adapter1"
START_BLUEZ = "Run `sudo apt install bluez` and `sudo systemctl enable --now bluetooth`."


def check_bluetooth(needed: bool) -> Finding:
    if sys.platform != "linux":
        return Finding("Bluetooth", "warn", "checked only on Linux", "`fecg scan` tries it.")
    try:
        detail, remedy = asyncio.run(asyncio.wait_for(_ask_bluez(), TIMEOUT_S))
    except Exception as error:  # dbus-fast has errors of its own for addresses and for authentication
        detail, remedy = f"no answer on the system's D-Bus ({str(error) or 'timed out'})", START_BLUEZ
    if remedy and not needed:
        return Finding("Bluetooth", "warn", f"{detail}; only BLE boards need it", remedy)
    return Finding("Bluetooth", "FAIL" if remedy else "ok", detail, remedy)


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
        {path.rpartition("/")[2]: ways[ADAPTER] for path, ways in reply.body[0].items() if ADAPTER in ways}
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
