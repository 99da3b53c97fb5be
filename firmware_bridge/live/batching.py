"""Holds a steady link's bytes, undecoded, until the reader has a use for them.

Code that runs after a sleep finds the caches cold, so a board costs by how often it is decoded and hardly by
how much. While bytes are held, a wake only empties the port.
"""

import math
from typing import NamedTuple

from firmware_bridge.links.link import POLL_S

LONGEST_SLEEP_S = 0.3  # so that a link which falls silent is soon noticed
MOST_UNREAD_BYTES = 2048  # half of what Linux keeps for a serial port before it stops reading the adapter
JITTER_S = 0.12  # by how much a steady link's bytes can lead or trail the clock: a packet and a radio's retry
PACKET_S = 0.08  # the longest that a sample waits on a board for its packet to fill
MEASURED_AFTER_S = 1.0
STEADY_AFTER_S = 5.0


class Read(NamedTuple):
    """What a link gave, and when reading it began and ended."""

    chunks: list[bytes]
    before_s: float
    after_s: float


class Batching:
    """A link is steady while its bytes keep pace with the clock.

    The first read that does not, be it a stall, a burst or a change of rate, is passed on at once and with
    its own time. So is every read for some seconds after it. Faults are thus timed as if nothing were held.
    """

    def __init__(self, now_s: float) -> None:
        self._held: list[Read] = []
        self._since_s = self._released_s = now_s
        self._bytes = self._held_bytes = 0

    def is_steady(self) -> bool:
        return self._released_s - self._since_s >= STEADY_AFTER_S and self._bytes > 0

    def sleep_s(self, left_s: float) -> float:
        """Until the next read of a steady link, when the reader needs samples in `left_s`."""
        longest_s = min(LONGEST_SLEEP_S, max(POLL_S, MOST_UNREAD_BYTES / self._bytes_per_s()))
        return max(POLL_S, left_s / max(1, math.ceil(left_s / longest_s)))

    def add(self, read: Read, due: bool) -> list[Read]:
        """What is to be decoded now: nothing, or all that is held."""
        self._held_bytes += sum(map(len, read.chunks))
        if self._released_s - self._since_s >= MEASURED_AFTER_S:
            arrived_s = self._held_bytes / self._bytes_per_s() if self._bytes else math.inf
            if abs(read.after_s - self._released_s - arrived_s) > JITTER_S:
                self._since_s = self._released_s = read.after_s
                self._bytes = self._held_bytes = 0
                return [*self.release(), read]
        self._held.append(read)
        if not due:
            return []
        self._bytes, self._held_bytes, self._released_s = self._bytes + self._held_bytes, 0, read.after_s
        return self.release()

    def release(self) -> list[Read]:
        """All that is held, as one read at the time of the last."""
        held, self._held = self._held, []
        if len(held) < 2:
            return held
        return [Read([chunk for read in held for chunk in read.chunks], held[-1].before_s, held[-1].after_s)]

    def _bytes_per_s(self) -> float:
        return self._bytes / (self._released_s - self._since_s)
