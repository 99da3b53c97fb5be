"""What every link offers, and the clock against which it waits."""

import time
from typing import Protocol

from boards.errors import FecgError
from boards.profile import Profile

POLL_S = 0.1  # each wake starts on cold caches: at 20 a second, reading cost as much CPU as the engine


class LinkError(FecgError):
    """The link is not there or has broken. Once a board has been heard, this only means: try again."""


class FlakyLinkError(LinkError):
    """A failure that often passes, so even the first connection is tried again."""


class Clock(Protocol):
    """Seconds from any origin. A virtual board supplies its own, to run faster than real time."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class Link(Protocol):
    """Can be opened again after `close`. No call waits without a limit, and all fail with `LinkError`."""

    loss_remedy: str
    can_stall: bool
    """Whether it resends until it gets through, so that a board with a buffer delivers late but whole."""

    @property
    def address(self) -> str:
        """What opens this very board again, known once the link has opened."""

    @property
    def profile(self) -> Profile:
        """The board at the other end, known once the link has opened."""

    @property
    def battery_percent(self) -> int | None: ...

    def open(self) -> None: ...

    def read(self) -> list[bytes]:
        """What has arrived, without waiting: runs of bytes, or notifications."""

    def write(self, data: bytes) -> None: ...

    def diagnose(self, packet_bytes: int = 0) -> str | None:
        """A fault of the link that would explain lost packets, or packets of this size cut short."""

    def close(self) -> None: ...

    def release(self) -> None:
        """After the last `close`: another monitor may now take the board."""
