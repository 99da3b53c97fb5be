"""Plays a recording or a simulation as if it were a board."""

import time
from collections.abc import Callable, Iterator

from boards.errors import FecgError
from edge.core.packets import cut
from edge.sinks.sink import Origin
from firmware_bridge.blocks import Block, Source

PIECE_S = 0.25


def origin_of(source: Source) -> Origin:
    recorded = source.info.recorded or getattr(source, "replayed", False)
    return getattr(source, "origin", "replay" if recorded else "live")


class Replay:
    """A source that gives no sample before its time. A gap in the recording is a silent link."""

    def __init__(
        self,
        source: Source,
        speed: float = 1.0,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
        origin: Origin | None = None,
    ) -> None:
        if not speed >= 1:
            raise FecgError(f"--speed must be 1 or more, not {speed:g}: any slower and the link looks lost.")
        self.name, self.info = source.name, source.info
        self.origin = origin or ("demo" if origin_of(source) == "demo" else "replay")
        self._source, self._speed, self._clock, self._sleep = source, speed, clock, sleep

    def __iter__(self) -> Iterator[Block]:
        began, per_second = self._clock(), self.info.rate_hz * self._speed
        size, end_index = round(PIECE_S * self.info.rate_hz), 0
        for block in self._source:
            for start in range(block.first_index, block.end_index, size):
                piece = cut(block, start, start + size)
                while (wait_s := began + piece.end_index / per_second - self._clock()) > 1.5 * PIECE_S:
                    self._sleep(PIECE_S)
                    yield Block(end_index, piece.samples[:0])
                if wait_s > 0:
                    self._sleep(wait_s)
                end_index = piece.end_index
                yield piece

    def close(self) -> None:
        self._source.close()
