"""The source seam: every recording, board and simulation is a `StreamInfo` and a run of `Block`s."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer]
NeededIndex = Callable[[int], int | None]
"""From the index that a stream has reached to the one that its reader waits for; None for every sample."""

MIN_RATE_HZ = 200.0  # below this a fetal QRS of 40 ms is too few samples to find
SLOWEST_CLOCK_HZ = 0.97 * MIN_RATE_HZ  # a converter that is set to the least rate may run a little slow
MAX_RATE_HZ = 32_000.0  # the fastest that biopotential converters run
MAX_STREAM_LEADS = 64
MAINS_HZ = (50.0, 60.0)


@dataclass(frozen=True)
class StreamInfo:
    """What stays the same for a whole stream: its true `rate_hz`, and `labels`, a name for each lead.

    Example:
        StreamInfo(500, ("left", "right"))
    """

    rate_hz: float
    labels: tuple[str, ...]
    calibrated: bool = True
    """False when the samples are converter counts, and then no output may claim µV."""
    recorded: bool = field(default=False, compare=False)
    """True for a file, in which a gap is no lost link."""

    @property
    def leads(self) -> int:
        return len(self.labels)

    @property
    def unit(self) -> str:
        return "uV" if self.calibrated else "counts"


@dataclass(frozen=True)
class Block:
    """Consecutive samples. Time is the sample index over the rate, never the time of arrival.

    A `first_index` beyond the end of the block before is a gap. A live source with nothing to give yields a
    block of no samples at least twice a second, so that its reader can act on the silence.

    Example:
        Block(1000, np.zeros((250, 2)))  # at 500 Hz: two leads, from 2 to 2.5 s
    """

    first_index: int
    samples: Floats
    """Samples × leads, in µV. NaN marks a missing sample."""
    lead_off: Flags | None = None
    """Samples × leads, true where the board reports a loose electrode or a railed input."""
    link_up: bool = True
    battery_percent: int | None = None
    taken_at: float | None = None
    """By `time.monotonic`, when the last sample was taken, or else when it arrived. None if unknown."""

    @property
    def end_index(self) -> int:
        return self.first_index + len(self.samples)

    @property
    def missing(self) -> Flags:
        return ~np.isfinite(self.samples)


class Source(Protocol):
    """A stream of blocks. Opening one raises `FecgError` if it cannot be read, so `info` is always known."""

    @property
    def name(self) -> str: ...

    @property
    def info(self) -> StreamInfo: ...

    def __iter__(self) -> Iterator[Block]: ...

    def close(self) -> None: ...
