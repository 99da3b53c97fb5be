"""What every decoder gives: samples with the board's own idea of their place, not yet placed in time."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.blocks import Flags, Floats, Indices

FULL_SCALE_24 = 2**23 - 1
RAIL_SHARE = 0.9  # of full scale; amplifiers clip before the converter does


class ProtocolError(Exception):
    """The board sent something well formed that cannot be used. The message gives cause and remedy."""


@dataclass(slots=True)  # not frozen, which would triple the cost of making one
class Packet:
    samples: Floats
    """Samples × leads, in µV if `calibrated`. NaN marks a sample that the board knows to be missing."""
    railed: Flags
    """Samples × leads, judged on raw counts: after a high-pass filter a rail looks like a quiet lead."""
    rate_hz: float
    counter: int | None
    """The board's number for the first sample, if it has one."""
    calibrated: bool = True
    lead_off_mask: int = 0
    run: int | None = None
    """Set by boards whose counter outlives a connection. It changes when they restart the counter."""
    battery_percent: int | None = None
    replay: bool = False
    """A recording, sent at any pace."""
    last: bool = False
    taken_at: float | None = None
    """When the last sample was taken, by the host's clock, if the sender stamps its samples."""


class Decoder(Protocol):
    """Gives the same samples however the bytes were cut, and holds a bounded number of them."""

    @property
    def counter_period(self) -> int | None:
        """The number of samples after which `Packet.counter` wraps; None if there is no counter."""

    @property
    def is_byte_stream(self) -> bool:
        """Otherwise it must be fed one notification at a time."""

    @property
    def discarded_bytes(self) -> int: ...

    def feed(self, data: bytes) -> list[Packet]: ...


def from_int24(triples: NDArray[np.uint8]) -> Indices:
    """Signed big-endian 24-bit numbers, from an array whose last axis is their three bytes."""
    words = np.zeros((*triples.shape[:-1], 4), np.uint8)
    words[..., :3] = triples
    return words.view(">i4")[..., 0] >> 8


def to_int24(counts: Indices) -> NDArray[np.uint8]:
    return np.ascontiguousarray(counts, ">i4")[..., None].view(np.uint8)[..., 1:]
