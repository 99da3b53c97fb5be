"""A serial port that is really a pseudo-terminal."""

import os
import select
import tempfile
import tty
from contextlib import suppress
from pathlib import Path

from boards.errors import FecgError

MAX_PENDING_BYTES = 2**20  # beyond this the host is not reading, and bytes are lost as on a real line


class PtyPort:
    """Each plugging-in makes a new pty, so a port that must outlive one is a symbolic link."""

    def __init__(self, link: Path | None, *, needs_link: bool) -> None:
        if link and link.exists() and not (link.is_symlink() and link.readlink().match("/dev/pts/*")):
            raise FecgError(f"{link}: already exists. Give --link another path.")
        self._folder = tempfile.TemporaryDirectory(prefix="fecg-") if needs_link and not link else None
        self._link = Path(self._folder.name, "port") if self._folder else link
        self._master: int | None = None
        self._path = ""
        self._pending = b""

    @property
    def address(self) -> str:
        return str(self._link or self._path)

    @property
    def host_present(self) -> bool:
        if self._master is None:
            return False
        poll = select.poll()
        poll.register(self._master, select.POLLHUP)
        return not poll.poll(0)

    @property
    def backlog(self) -> bool:
        return bool(self._pending)

    def plug(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._path = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        if self._link:
            self._link.unlink(missing_ok=True)
            self._link.symlink_to(self._path)

    def unplug(self) -> None:
        if self._master is not None:
            if self._link:
                self._link.unlink(missing_ok=True)
            os.close(self._master)
        self._master, self._pending = None, b""

    def receive(self) -> list[bytes]:
        with suppress(OSError):  # nothing to read, or nobody there
            if self._master is not None:
                return [os.read(self._master, 4096)]
        return []

    def send(self, packets: list[bytes]) -> None:
        if self._master is None or not self.host_present:
            self._pending = b""
            return
        self._pending = b"".join([self._pending, *packets])[:MAX_PENDING_BYTES]
        with suppress(OSError):
            while self._pending:
                self._pending = self._pending[os.write(self._master, self._pending) :]

    def settle(self) -> None:
        """The kernel finishes passing bytes on before it tells a reader that there are none."""

    def drained(self) -> bool:
        if not self.host_present:
            return True
        slave = os.open(self._path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            poll = select.poll()
            poll.register(slave, select.POLLIN)
            return not self._pending and not poll.poll(0)
        finally:
            os.close(slave)

    def close(self) -> None:
        self.unplug()
        if self._folder:
            self._folder.cleanup()
