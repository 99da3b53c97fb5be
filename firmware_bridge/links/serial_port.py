"""A serial port or pyserial URL."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from boards.profile import Profile
from firmware_bridge.links.link import LinkError

READ_LIMIT_BYTES = 65_536  # seconds of any real board; stops a fast sender from holding the reader for ever
TTY_BYTES = 4096  # the most that one read of a terminal gives
WRITE_TIMEOUT_S = 1.0

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)  # SerialException is an OSError; termios.error is not


def usb_id(port: ListPortInfo) -> str | None:
    return None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}"


def usb_port(path: str) -> ListPortInfo | None:
    ports = (port for port in list_ports.comports() if usb_id(port))
    return next((port for port in ports if os.path.realpath(port.device) == os.path.realpath(path)), None)


def _identity(port: ListPortInfo) -> tuple[str | None, ...]:
    """Cheap adapters have no serial number, and are known by the socket that they are plugged into."""
    socket, _, interface = (port.location or "").partition(":")
    return usb_id(port), port.serial_number or socket, interface


def _is_a_terminal(path: str) -> bool:
    """A freed pty's number goes to the next terminal window, whose keystrokes are not ours to read."""
    pty = Path(path).resolve()
    for status in Path("/proc").glob("[0-9]*/stat") if pty.parent == Path("/dev/pts") else ():
        with suppress(OSError, IndexError):
            controlling_terminal = int(status.read_bytes().rpartition(b")")[2].split()[4])
            if controlling_terminal == pty.stat().st_rdev:
                return True
    return False


class SerialLink:
    battery_percent = None
    can_stall = False
    loss_remedy = (
        "Check the cable and the baud rate, and that no other program reads the port (ModemManager does)."
    )

    def __init__(self, address: str, profile: Profile) -> None:
        if profile.serial is None:
            raise LinkError(f"{address}: a {profile.name} board has no serial link. Give ble:NAME instead.")
        self.profile = profile
        self.address = address
        self._baud = profile.serial.baud
        self._identity: tuple[str | None, ...] | None = None
        self._opened_before = False
        self._port = serial.Serial()
        self._descriptor: int | None = None

    def open(self) -> None:
        path = self._find()
        # rfc2217 refuses a write timeout, and has its own.
        write_timeout = None if path.startswith("rfc2217:") else WRITE_TIMEOUT_S
        try:
            self._port = serial.serial_for_url(
                path, self._baud, timeout=0, write_timeout=write_timeout, exclusive=True
            )
        except (*PORT_ERRORS, ValueError) as error:
            raise LinkError(f"{self.address}: {_why_not_open(error, path)}") from error
        self._opened_before = True
        if os.name == "posix" and type(self._port) is serial.Serial:  # and not a URL's handler
            self._descriptor = self._port.fileno()
        # An FTDI adapter otherwise holds bytes back for 16 ms. Other ports refuse the request.
        with suppress(*PORT_ERRORS, ValueError, AttributeError, NotImplementedError):
            self._port.set_low_latency_mode(True)
        if self._identity is None and (port := usb_port(path)):
            self._identity = _identity(port)

    def _find(self) -> str:
        """A USB board may return under another name, and another device may have taken its old one."""
        if self._identity is None:
            if self._opened_before and _is_a_terminal(self.address):
                raise LinkError(f"{self.address}: the virtual board has gone, and this is now a terminal.")
            return self.address
        paths = [port.device for port in list_ports.comports() if _identity(port) == self._identity]
        if not paths:
            raise LinkError(f"{self.address}: the board is unplugged. Plug it in again.")
        return self.address if self.address in paths else paths[0]

    def read(self) -> list[bytes]:
        data = b""
        try:
            while len(data) < READ_LIMIT_BYTES and (more := self._read_some(first=not data)):
                data += more
        except PORT_ERRORS as error:
            if not data:  # otherwise the next read fails too, and these bytes are not lost
                raise self._broken() from error
        return [data] if data else []

    def _read_some(self, first: bool) -> bytes:
        """A bare system call costs a third of pyserial's read, which is left to tell silence from a fault."""
        if self._descriptor is not None:
            try:
                more = os.read(self._descriptor, TTY_BYTES)
            except BlockingIOError:
                more = b""
            if more or not first:
                return more
        return bytes(self._port.read(READ_LIMIT_BYTES))

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except PORT_ERRORS as error:
            raise self._broken() from error

    def diagnose(self, packet_bytes: int = 0) -> None:
        return None

    def close(self) -> None:
        self._descriptor = None
        with suppress(*PORT_ERRORS):
            self._port.close()

    def release(self) -> None:
        """The port's lock went with `close`."""

    def _broken(self) -> LinkError:
        return LinkError(
            f"{self.address}: the port stopped working. Check the cable, and that no other program reads it."
        )


def _why_not_open(error: Exception, path: str) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return "no such port. Plug the board in; `fecg scan` lists the ports."
    if code in (errno.EACCES, errno.EPERM):
        return "no permission to open the port. Run `sudo usermod -aG dialout $USER`, then log in again."
    if code in (errno.EAGAIN, errno.EBUSY):
        return f"the port is in use. Close the program that has it; `fuser {path}` names it."
    return f"cannot open it as a serial port ({error}). Check the address; `fecg scan` lists the ports."
