"""A Bluetooth LE board with one characteristic for commands and one for notifications."""

import math
from collections import deque
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

from bleak import BleakClient

from boards.profile import BleSettings, Profile
from firmware_bridge.links import bluetooth
from firmware_bridge.links.bluetooth import Sighting
from firmware_bridge.links.claim import Claim
from firmware_bridge.links.link import Clock, FlakyLinkError, LinkError

SCAN_S = 8.0
NAMESAKE_SCAN_S = 3.0  # a scan goes on for this long after a name is heard, in case two boards share it
CONNECT_TIMEOUT_S = 15.0
FAILURES_BEFORE_BLAMING_WIFI = 3
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
BATTERY_PERIOD_S = 60.0
DEFAULT_MTU_BYTES = 20  # what a notification holds until the two ends agree on more
MAX_WAITING = 20_000  # notifications: half a minute even at the default MTU
FLAT_BYTE_VALUES = 5  # the two rails, 7FFFFF and 800001, are spelt with this many


class BleLink:
    loss_remedy = "Move the board nearer. On a Raspberry Pi, turn Wi-Fi off or use a USB Bluetooth adapter."
    can_stall = True

    def __init__(
        self, target: str, choices: Sequence[Profile], known: Sequence[Profile], clock: Clock
    ) -> None:
        """`target` is an address, a name or part of one. The board must turn out to be one of `choices`."""
        self._name, self._target, self._clock = f"ble:{target}", target.lower(), clock
        self._choices, self._known = [profile for profile in choices if profile.ble], known
        if not target:
            raise LinkError("ble: needs a name or an address after the colon. `fecg scan` lists them.")
        if not self._choices:
            raise LinkError(f"{self._name}: a {choices[0].name} board has no BLE link. Give its serial port.")
        self.profile = self._choices[0]
        self.battery_percent: int | None = None
        self._client: BleakClient | None = None
        self._claim: Claim | None = None
        self._waiting: deque[bytes] = deque()
        self._previous = b""
        self._longest = 0
        self._failures = 0
        self._battery_due_s = 0.0

    @property
    def _settings(self) -> BleSettings:
        assert self.profile.ble
        return self.profile.ble

    @property
    def address(self) -> str:
        return f"ble:{self._claim.address}" if self._claim else self._name

    def open(self) -> None:
        sighting = self._find()
        self._claim = self._claim or Claim(self._name, sighting.device.address)
        self._target = sighting.device.address.lower()  # never go on with the belt in the next bed
        self._previous, self._longest, self._battery_due_s = b"", 0, 0.0
        self._waiting = deque(maxlen=MAX_WAITING)
        waiting = self._waiting  # a late notification of the connection before must not land here
        self._client = client = BleakClient(sighting.device, timeout=CONNECT_TIMEOUT_S)
        self._call(client.connect(), CONNECT_TIMEOUT_S)
        self._identify(sighting, client)
        # Subscribed before any command is sent, since boards answer at once.
        self._call(client.start_notify(self._settings.notify, lambda _, data: waiting.append(bytes(data))))
        self._failures = 0

    def _find(self) -> Sighting:
        def is_exact(sighting: Sighting) -> bool:
            return self._target in (sighting.device.address.lower(), sighting.name.lower())

        def listen_on_s(sighting: Sighting) -> float:
            if not is_exact(sighting):
                return math.inf
            profile = sighting.likely(self._known)
            name_has_serial_number = profile is not None and profile.protocol == "movesense"
            unique = name_has_serial_number or self._target == sighting.device.address.lower()
            return 0.0 if unique else NAMESAKE_SCAN_S

        services = [profile.ble.service for profile in (*self._choices, *self._known) if profile.ble]
        try:
            seen = bluetooth.connected_devices(services)
            if seconds := min([SCAN_S, *map(listen_on_s, seen)]):
                seen += bluetooth.scan(seconds, self._clock, listen_on_s)
        except LinkError as error:
            raise LinkError(f"{self._name}: {error}") from error
        matches = list(filter(is_exact, seen)) or [one for one in seen if self._target in one.name.lower()]
        if not matches:
            raise LinkError(
                f"{self._name}: not found. Switch the board on, bring it near and disconnect any phone "
                "from it; `fecg scan` lists what is in range."
            )
        if len(addresses := sorted({one.device.address for one in matches})) > 1:
            raise LinkError(f"{self._name}: several devices match. Give one address: {', '.join(addresses)}.")
        return matches[0]

    def _identify(self, sighting: Sighting, client: BleakClient) -> None:
        if not client.is_connected:
            raise FlakyLinkError(f"{self._name}: the board hung up. {self.loss_remedy}")
        found = Sighting(sighting.device, sighting.name, tuple(service.uuid for service in client.services))
        fitting = [one for one in self._choices if one.ble and one.ble.service in found.services]
        if profile := found.likely(fitting):
            self.profile, self._choices = profile, [profile]
            return
        other = found.likely([one for one in self._known if one.ble and one.ble.service in found.services])
        remedy = f"Use --board {other.name}." if other else "Check the device's name and its firmware."
        wanted = " or ".join(one.name for one in self._choices)
        raise LinkError(f"{self._name}: wrong board: it lacks the service of a {wanted} board. {remedy}")

    def read(self) -> list[bytes]:
        arrived = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if not (self._client and self._client.is_connected):
            if not arrived:
                raise LinkError(f"{self._name}: the board disconnected. Check its battery and its distance.")
        elif self._clock.now() >= self._battery_due_s:
            self._battery_due_s = self._clock.now() + BATTERY_PERIOD_S
            bluetooth.submit(self._read_battery(self._client))
        return [data for data in arrived if data and not self._is_echo(data)]

    def _is_echo(self, data: bytes) -> bool:
        """BlueZ can deliver every notification twice, which would spoil each frame that spans several.

        Only a flat or railed signal gives equal neighbours honestly.
        """
        echo = data == self._previous and len(set(data)) > FLAT_BYTE_VALUES
        self._previous, self._longest = data, max(self._longest, len(data))
        return echo

    async def _read_battery(self, client: BleakClient) -> None:
        with suppress(Exception):  # the service is optional, and a dead link shows itself elsewhere
            (level,) = await client.read_gatt_char(BATTERY_LEVEL)
            self.battery_percent = level if level <= 100 else None

    def write(self, data: bytes) -> None:
        assert self._client
        self._call(self._client.write_gatt_char(self._settings.write, data, response=True))

    def diagnose(self, packet_bytes: int = 0) -> str | None:
        """Judges by what arrived: on BlueZ bleak reports an MTU of 23 whatever the real one is."""
        if not DEFAULT_MTU_BYTES <= self._longest <= max(DEFAULT_MTU_BYTES, packet_bytes - 1):
            return None
        return (
            f"The MTU is too small: notifications stop at {self._longest} bytes. Have the firmware "
            "ask for an MTU of 247, or use an adapter with Bluetooth 4.2 or later."
        )

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(Exception):
                bluetooth.call(client.disconnect())

    def release(self) -> None:
        if self._claim:
            self._claim.release()

    def _call(self, work: Coroutine[Any, Any, Any], timeout_s: float = bluetooth.CALL_TIMEOUT_S) -> None:
        try:
            bluetooth.call(work, timeout_s, idle=lambda: self._clock.sleep(0))
        except Exception as error:  # bleak passes on whatever its platform raises
            self._failures += 1
            remedy = "Check the board's battery and its distance."
            if self._failures >= FAILURES_BEFORE_BLAMING_WIFI:
                remedy = (
                    "A Raspberry Pi's Wi-Fi shares its radio: turn it off, or use a USB Bluetooth adapter."
                )
            cause = str(error) or "timed out"
            raise FlakyLinkError(f"{self._name}: the connection failed ({cause}). {remedy}") from error
