"""What the links to lab amplifiers share. Their libraries give numbers, which go on as rows of doubles."""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import Any

import numpy as np

from boards.errors import FecgError
from boards.profile import Profile
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.contents import Channel

ROW_HEAD = 2
"""Before a row's channels come the sender's stamp or counter, and when it was taken by `time.monotonic`."""


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise FecgError(f"this needs the extra `{extra}`: pip install 'fecg-edge[{extra}]'") from error
    except RuntimeError as error:  # the package is there, but its compiled library is not
        raise FecgError(f"{module} cannot be loaded: {' '.join(str(error).split())}") from error


class AmplifierLink(ABC):
    """A `Link` whose `channels` are known at the latest once it has opened."""

    channels: tuple[Channel, ...] = ()
    counter_period: int | None = None
    """Set if rows begin with a count of samples, and not with a stamp in seconds."""
    rail_uv = np.inf
    loss_remedy = "Check the amplifier's own link, and the load on the computer that reads it."
    can_stall = True
    battery_percent = None
    replayed = False
    """Whether the signal is known to be no person's, now."""
    profile = Profile("amplifier", "A lab's amplifier", "rows")

    def __init__(self, address: str) -> None:
        self.address = address

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def pull(self) -> tuple[Floats, Floats, Floats]:
        """The two heads of the rows that have arrived, and their samples × channels."""

    @abstractmethod
    def close(self) -> None: ...

    def read(self) -> list[bytes]:
        rows = np.column_stack(self.pull()).astype(np.float64)
        return [rows.tobytes()] if len(rows) else []

    def write(self, data: bytes) -> None:
        raise NotImplementedError("an amplifier takes its orders from its library")

    def diagnose(self, packet_bytes: int = 0) -> str | None:
        return None

    def release(self) -> None:
        self.close()
