"""What systemd expects of a service: word that it is alive, and log lines that carry their priority."""

import contextlib
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator

from edge.runs.events import tidy_note

PING_EVERY_S = 2.0  # far inside the unit's WatchdogSec
SYSLOG_PRIORITY = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


class Notifier:
    """The sd_notify protocol: datagrams to $NOTIFY_SOCKET. Outside systemd it does nothing."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._clock = clock
        self._state: str | None = None
        self._pinged_at = clock()

    def alive(self, state: str) -> None:
        """Feeds the watchdog. `state` is what `systemctl status` shows."""
        if state != self._state or self._clock() - self._pinged_at >= PING_EVERY_S:
            ready = "READY=1\n" if self._state is None else ""
            self._state, self._pinged_at = state, self._clock()
            self._send(f"{ready}WATCHDOG=1\nSTATUS={tidy_note(state)}")

    @contextlib.contextmanager
    def kept_alive(self, state: str) -> Iterator[None]:
        """Feeds the watchdog during a call that has time limits of its own, but may take minutes."""
        done = threading.Event()

        def feed() -> None:
            while not done.wait(PING_EVERY_S):
                self.alive(state)

        thread = threading.Thread(target=feed, name="watchdog", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(message.encode(), self._address)


def stderr_is_journal() -> bool:
    """The variable is inherited by whole desktops, so it counts only if it names this very stream."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


class _StderrHandler(logging.Handler):
    """No time stamp and no colour. Looks stderr up each time, because the live panel stands in for it."""

    def __init__(self) -> None:
        super().__init__()
        self._journal = stderr_is_journal()

    def emit(self, record: logging.LogRecord) -> None:
        if self._journal:
            prefix = f"<{SYSLOG_PRIORITY.get(record.levelno, 7)}>"
        else:
            prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        with contextlib.suppress(OSError):
            sys.stderr.write("".join(f"{prefix}{line}\n" for line in record.getMessage().splitlines()))
            sys.stderr.flush()


def start_logging() -> None:
    logging.basicConfig(level=logging.WARNING, handlers=[_StderrHandler()], force=True)
    for package in ("edge", "firmware_bridge"):
        logging.getLogger(package).setLevel(logging.INFO)
