"""One connection to a board, read as several sources in turn: a wearing, the wait for the next, and so on."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from edge.core.packets import cut
from edge.daemon.replay import origin_of
from firmware_bridge.blocks import Block, NeededIndex, Source

KEPT_S = 60.0  # longer than it takes to be sure of a heart, so that a run starts where its wearing did


class BoardConnection:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.end_index = 0
        """How far the stream has been read."""
        self._blocks = iter(source)
        self._recent: deque[Block] = deque()

    def stretch(self, start_s: float | None = None) -> "Stretch":
        """The stream from a time in the last `KEPT_S`, or else from now."""
        if start_s is None:
            return Stretch(self, self.end_index)
        rate_hz = self.source.info.rate_hz
        return Stretch(self, max(0, round(start_s * rate_hz), self.end_index - round(KEPT_S * rate_hz)))

    def blocks_from(self, start_index: int) -> Iterator[Block]:
        yield from [
            cut(old, start_index, old.end_index) for old in self._recent if old.end_index > start_index
        ]
        kept = KEPT_S * self.source.info.rate_hz
        for block in self._blocks:
            self.end_index = max(self.end_index, block.end_index)
            if len(block.samples):
                self._recent.append(block)
            while self._recent and self._recent[0].end_index < self.end_index - kept:
                self._recent.popleft()
            yield block


class Stretch:
    """A source that counts from its own start. Closing it leaves the board connected."""

    def __init__(self, connection: BoardConnection, start_index: int) -> None:
        source = connection.source
        self.name, self.info, self.origin = source.name, source.info, origin_of(source)
        self.start_s = start_index / self.info.rate_hz
        self.lead_in_s = (connection.end_index - start_index) / self.info.rate_hz
        """How much of it is already in the past."""
        self._connection, self._start_index = connection, start_index

    def __iter__(self) -> Iterator[Block]:
        start = self._start_index
        for block in self._connection.blocks_from(start):
            yield replace(block, first_index=max(0, block.first_index - start)) if start else block

    def batch(self, needed_index: NeededIndex | None) -> None:
        def in_connection(end_index: int) -> int | None:
            index = needed_index(max(0, end_index - self._start_index)) if needed_index else None
            return None if index is None else index + self._start_index

        if batch := getattr(self._connection.source, "batch", None):
            batch(needed_index and in_connection)

    def close(self) -> None:
        self.batch(None)
