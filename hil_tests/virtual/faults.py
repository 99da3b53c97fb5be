"""What can go wrong between a board and its host, on demand."""

import math
import random
from bisect import bisect_right
from dataclasses import dataclass

from boards.errors import FecgError

Spans = tuple[tuple[float, float], ...]
MTU_RANGE = range(23, 518)


@dataclass(frozen=True)
class Faults:
    """Shares are of packets. Times are seconds of signal, and a span is (start, length)."""

    loss: float = 0.0
    corruption: float = 0.0
    repeats: float = 0.0
    burst_s: float = 0.0
    drift: float = 0.0
    """The error of the board's clock: 0.005 is 0.5 % fast."""
    stalls: Spans = ()
    """The link stays up, and the samples are lost."""
    unplugs: Spans = ()
    resets_s: tuple[float, ...] = ()
    mtu: int = 247
    seed: int = 0

    def __post_init__(self) -> None:
        if not all(0 <= share <= 1 for share in (self.loss, self.corruption, self.repeats)):
            raise FecgError("loss, corruption and repeats are shares from 0 to 1: 0.01 is 1 %.")
        if not -1 < self.drift <= 10:
            raise FecgError("drift is a share above -1 and up to 10: 0.005 is 0.5 % fast.")
        times = (
            self.burst_s,
            *self.resets_s,
            *(time for span in self.stalls + self.unplugs for time in span),
        )
        if not all(0 <= time < math.inf for time in times):
            raise FecgError("the times of faults are seconds from 0 up.")
        if self.mtu not in MTU_RANGE:
            raise FecgError(f"an MTU lies between {MTU_RANGE[0]} and {MTU_RANGE[-1]}.")

    def spoil(self, packet: bytes, dice: random.Random) -> list[bytes]:
        """What arrives of one packet."""
        if dice.random() < self.loss:
            return []
        if dice.random() < self.corruption:
            at = dice.randrange(len(packet))
            flipped, doubled = bytes([packet[at] ^ 1 << dice.randrange(8)]), packet[at : at + 1] * 2
            packet = packet[:at] + dice.choice([flipped, doubled, b""]) + packet[at + 1 :]
        return [packet] * (2 if dice.random() < self.repeats else 1)


class Outages:
    """Spans to look times up in. A soak has hundreds, and asks at every step."""

    def __init__(self, spans: Spans) -> None:
        self._starts = sorted(start for start, _ in spans)
        self._stops = sorted(start + length for start, length in spans)

    def __contains__(self, time_s: float) -> bool:
        return bisect_right(self._starts, time_s) > bisect_right(self._stops, time_s)

    def next_edge_s(self, time_s: float) -> float:
        """When one next starts or stops."""
        later = [
            edges[at]
            for edges in (self._starts, self._stops)
            if (at := bisect_right(edges, time_s)) < len(edges)
        ]
        return min(later, default=math.inf)
