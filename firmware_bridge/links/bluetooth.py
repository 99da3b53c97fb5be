"""Runs bleak for code that is not asynchronous, and puts its failures into words."""

import asyncio
import math
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakDBusError

from boards.profile import Profile
from firmware_bridge.links.link import POLL_S, Clock, LinkError

CALL_TIMEOUT_S = 10.0
T = TypeVar("T")


@dataclass(frozen=True)
class Sighting:
    device: BLEDevice
    name: str
    services: tuple[str, ...] = ()
    rssi_dbm: int | None = None
    """None for a device that is connected, and so no longer advertises."""

    def likely(self, profiles: Sequence[Profile]) -> Profile | None:
        radios = [(profile, profile.ble) for profile in profiles if profile.ble]
        name = self.name.lower()
        named = [
            pair for pair in radios if pair[1].name_prefix and name.startswith(pair[1].name_prefix.lower())
        ]
        named.sort(key=lambda pair: -len(pair[1].name_prefix))
        serving = [pair for pair in radios if pair[1].service in self.services]
        return next((profile for profile, _ in named + serving), None)


@cache
def _loop() -> asyncio.AbstractEventLoop:
    """One for the life of the process, because bleak keeps a bus connection for each loop."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bluetooth", daemon=True).start()
    return loop


def submit(work: Coroutine[Any, Any, T], timeout_s: float = CALL_TIMEOUT_S) -> Future[T]:
    return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout_s), _loop())


def call(
    work: Coroutine[Any, Any, T], timeout_s: float = CALL_TIMEOUT_S, idle: Callable[[], object] = tuple
) -> T:
    """Waits for the result, calling `idle` meanwhile. If that raises, the work is cancelled."""
    future = submit(work, timeout_s)
    try:
        while not wait([future], POLL_S).done:
            idle()
        return future.result()
    finally:
        future.cancel()


def connected_devices(services: Sequence[str]) -> list[Sighting]:
    """BlueZ keeps a link open after its program has died, and no scan finds a connected board."""

    async def ask() -> list[BLEDevice]:
        return await (await BleakAdapter.get()).get_connected_devices(list(services))

    with _adapter_faults():
        return [Sighting(device, device.name or "") for device in call(ask())] if services else []


def scan(
    seconds: float, clock: Clock, listen_on_s: Callable[[Sighting], float] = lambda _: math.inf
) -> list[Sighting]:
    """The devices heard. Scanning has stopped on return, since connecting during a scan often fails.

    `listen_on_s` shortens the scan: it says for how much longer to listen once a device has been heard.
    """
    heard: dict[str, Sighting] = {}

    def note(device: BLEDevice, advert: AdvertisementData) -> None:
        name = advert.local_name or device.name or ""
        heard[device.address] = Sighting(device, name, tuple(advert.service_uuids), advert.rssi)

    async def start() -> BleakScanner:
        scanner = BleakScanner(note)
        await scanner.start()
        return scanner

    with _adapter_faults():
        scanner = call(start())
    try:
        deadline = clock.now() + seconds
        while clock.now() < deadline:
            clock.sleep(POLL_S)
            deadline = min([deadline, *(clock.now() + listen_on_s(one) for one in list(heard.values()))])
    finally:
        with suppress(Exception):
            call(scanner.stop())
    return list(heard.values())


@contextmanager
def _adapter_faults() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # bleak passes on whatever its platform raises
        raise LinkError(_why_no_adapter(error)) from error


def _why_no_adapter(error: Exception) -> str:
    reasons = BleakBluetoothNotAvailableReason
    reason = error.reason if isinstance(error, BleakBluetoothNotAvailableError) else None
    denied = isinstance(error, BleakDBusError) and error.dbus_error.endswith("AccessDenied")
    if reason == reasons.POWERED_OFF:
        return "Bluetooth is off. Run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`."
    if reason in (reasons.NO_BLUETOOTH, reasons.NO_BLE_CENTRAL_ROLE):
        return "no Bluetooth LE adapter. Plug in a USB adapter, or enable the built-in one."
    if denied or reason in (reasons.DENIED_BY_SYSTEM, reasons.DENIED_BY_USER, reasons.DENIED_BY_UNKNOWN):
        return "no permission to use Bluetooth. Run `sudo usermod -aG bluetooth $USER`, then log in again."
    return (
        f"no Bluetooth adapter can be reached ({str(error) or type(error).__name__}). "
        "Install BlueZ and run `sudo systemctl start bluetooth`."
    )
