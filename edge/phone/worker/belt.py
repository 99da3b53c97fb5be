"""A belt's notifications as blocks. The page holds the connection, and this says what to write to it."""

import math
from dataclasses import asdict
from typing import cast

import numpy as np

from boards.errors import FecgError
from boards.profile import BUILT_IN, Profile, load_profile
from edge.web.messages import Json
from firmware_bridge.blocks import Block
from firmware_bridge.links.link import POLL_S, Link, RealClock
from firmware_bridge.live import session
from firmware_bridge.live.drivers import DRIVERS, Driver
from firmware_bridge.live.stream import Stream
from firmware_bridge.protocols.packet import Decoder, ProtocolError

PROFILES = {name: load_profile(BUILT_IN / f"{name}.toml") for name in ("fecg", "movesense")}
NO_WHOLE_PACKET = (
    "Data arrives from this device, but no whole ECG packet. Check its firmware and Bluetooth MTU."
)


class _PageLink:
    """As much of a `Link` as a driver and a stream use. What is written to it is kept for the page."""

    can_stall = True
    loss_remedy = "Bring the phone nearer to the belt."

    def __init__(self) -> None:
        self.battery_percent: int | None = None
        self.written: list[bytes] = []

    def write(self, data: bytes) -> None:
        self.written.append(data)

    def read(self) -> list[bytes]:
        return []

    def diagnose(self, packet_bytes: int = 0) -> None:
        """Web Bluetooth tells nothing about the link."""


def _started(name: str, profile: Profile, link: _PageLink) -> tuple[Driver, Decoder]:
    driver = DRIVERS[profile.protocol](name, profile, None)
    driver.rate_remedy = "Restart it."
    return driver, driver.start(cast(Link, link), RealClock())


def connection_rules() -> Json:
    """How the page finds, starts and stops each kind of belt, and how long it waits, in seconds."""
    boards = []
    for name, profile in PROFILES.items():
        driver, _ = _started(name, profile, link := _PageLink())
        boards.append(
            {
                "protocol": name,
                "ble": profile.ble and asdict(profile.ble),
                "start": [list(command) for command in link.written],
                "reminder": list(driver.reminder),
                "stop": list(driver.farewell),
                "silence_s": session.STALL_SILENCE_S if driver.buffers else session.SILENCE_S,
            }
        )
    return {
        "boards": boards,
        "first_samples_s": session.FIRST_SAMPLES_S,
        "first_attempts": session.FIRST_ATTEMPTS,
        "reminder_s": session.REMINDER_S,
        "back_off_s": session.BACK_OFF_S,
    }


class BeltStream:
    """Follows one belt through any number of connections. Times are monotonic seconds."""

    def __init__(self, name: str) -> None:
        self.name, self.link = name, _PageLink()
        self.stream: Stream | None = None
        self.finished = False
        """Whether the belt played a recording, and has sent its end."""
        self._connection: tuple[Driver, Decoder] | None = None
        self._link_up = False
        self._waiting: list[bytes] = []
        self._connected_s = self._first_waiting_s = self._arrived_s = self._given_s = -math.inf
        self._end_index = 0
        self._battery_percent: int | None = None

    def connected(self, protocol: str, now_s: float) -> None:
        self._connection, self._connected_s = _started(self.name, PROFILES[protocol], _PageLink()), now_s
        if self.stream:
            self.stream.reconnected()

    def lost(self) -> None:
        self._connection, self._link_up = None, False

    def receive(self, notification: bytes, now_s: float) -> list[Block]:
        """Notifications are decoded a tenth of a second at a time, as numpy costs by the call."""
        blocks = self.decode() if now_s - self._first_waiting_s >= POLL_S else []
        if not self._waiting:
            self._first_waiting_s = now_s
        self._waiting.append(notification)
        self._arrived_s = now_s
        return blocks

    def decode(self) -> list[Block]:
        waiting, self._waiting = self._waiting, []
        if not (self._connection and waiting):
            return []
        driver, decoder = self._connection
        try:
            pieces = [b"".join(waiting)] if decoder.is_byte_stream else waiting
            packets = [packet for piece in pieces for packet in decoder.feed(piece)]
        except ProtocolError as error:
            raise FecgError(f"{self.name}: {error}") from error
        if not packets:
            late = self._arrived_s - self._connected_s > session.FIRST_SAMPLES_S
            if late and decoder.discarded_bytes and not self.stream:
                raise FecgError(NO_WHOLE_PACKET)
            return []
        self.stream = self.stream or Stream(packets[0], decoder.counter_period, driver, cast(Link, self.link))
        self._link_up, self.finished = True, any(packet.last for packet in packets)
        blocks = self.stream.take(packets, self._arrived_s, self._arrived_s)
        for block in blocks[-1:]:
            self._end_index, self._given_s = block.end_index, self._arrived_s
            self._battery_percent = block.battery_percent
        return blocks

    def heartbeat(self, now_s: float) -> list[Block]:
        """A block of no samples, if nothing has come for a while, so that the run can act on the silence."""
        if not self.stream or (self._link_up and now_s - self._given_s < session.HEARTBEAT_S):
            return []
        index = self._end_index if self._link_up else self.stream.pass_time(now_s)
        nothing = np.empty((0, self.stream.info.leads))
        return [Block(index, nothing, link_up=self._link_up, battery_percent=self._battery_percent)]
