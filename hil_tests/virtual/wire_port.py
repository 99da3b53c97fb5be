"""A real serial port, wired to the one that the host reads."""

import os
from contextlib import suppress

import serial

from boards.errors import FecgError
from firmware_bridge.links.serial_port import PORT_ERRORS
from hil_tests.virtual.pty_port import MAX_PENDING_BYTES


class WirePort:
    host_present = True
    """A wire cannot tell, so the board goes by the host's commands alone."""

    def __init__(self, own: str, address: str, baud: int) -> None:
        if os.path.realpath(own) == os.path.realpath(address):
            raise FecgError(
                f"{own}: a loop needs two different ports, one for the board and one for the host."
            )
        self.address = address
        self._own, self._baud = own, baud
        self._port = serial.Serial()
        self._pending = b""

    @property
    def backlog(self) -> bool:
        return bool(self._pending)

    def plug(self) -> None:
        try:
            self._port = serial.Serial(self._own, self._baud, timeout=0, exclusive=True)
        except (*PORT_ERRORS, ValueError) as error:
            raise FecgError(
                f"{self._own}: cannot send from it ({error}). `fecg scan` lists the ports."
            ) from error

    def unplug(self) -> None:
        if self._port.is_open:
            with suppress(*PORT_ERRORS):
                self._port.reset_output_buffer()  # or the next host would begin with this run's end
        self._port.close()
        self._pending = b""

    def receive(self) -> list[bytes]:
        return [self._port.read(4096)] if self._port.is_open else []

    def send(self, packets: list[bytes]) -> None:
        if not self._port.is_open:
            return
        self._pending = b"".join([self._pending, *packets])[:MAX_PENDING_BYTES]
        with suppress(BlockingIOError):  # pyserial's own write cannot say how much went before it filled up
            while self._pending:
                self._pending = self._pending[os.write(self._port.fileno(), self._pending) :]

    def settle(self) -> None:
        """There is no knowing when the bytes have arrived."""

    def drained(self) -> bool:
        return not self._pending

    def close(self) -> None:
        self.unplug()
