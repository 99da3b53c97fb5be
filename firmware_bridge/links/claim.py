"""Keeps two monitors on one computer from reading the same BLE board, which BlueZ would let them share."""

import errno
import os
import socket
import sys
import zlib

from firmware_bridge.links.link import LinkError


class Claim:
    """Holds a name in Linux's abstract socket namespace. Nothing listens on it.

    Unlike a lock file, the name is seen by every user and inside systemd's sandbox, and is freed by a crash.
    """

    def __init__(self, name: str, address: str) -> None:
        self.address = address
        self._socket: socket.socket | None = None
        if sys.platform == "linux":
            # Virtual boards share an address, each on a bus of its own.
            bus = os.environ.get("DBUS_SYSTEM_BUS_ADDRESS", "")
            bus = "" if bus.endswith("/run/dbus/system_bus_socket") else bus
            self._socket = socket.socket(socket.AF_UNIX)
            try:
                self._socket.bind(f"\0fecg-edge/{zlib.crc32(bus.encode()):08x}/{address}")
            except OSError as error:
                self.release()
                if error.errno == errno.EADDRINUSE:
                    raise LinkError(
                        f"{name}: {address} is in use by another monitor on this computer. "
                        "Stop that one, or give the address of another belt; `fecg scan` lists them."
                    ) from error

    def release(self) -> None:
        if self._socket:
            self._socket.close()
