"""Which beats are final. A beat that has been reported is never moved or withdrawn."""

from collections.abc import Iterable

from edge.engine.clockwork import HISTORY, SLACK
from edge.engine.pulse import Pulse, Tick
from edge.results import RATE_HZ, Beat, Heart


class Ledger:
    """One heart's final beats, as far back as the engine looks."""

    def __init__(self, heart: Heart, refractory: int) -> None:
        self.settled: list[Tick] = []
        self._heart = heart
        self._refractory = refractory

    def fresh(self, ticks: Iterable[Tick], start: int, gaps: list[tuple[int, int]]) -> list[Tick]:
        """Those candidates that can still follow the final beats, when results up to `start` are out."""
        earliest = max(0, start - SLACK, *(tick.place + self._refractory for tick in self.settled[-1:]))
        ticks = [tick for tick in ticks if tick.place >= earliest]
        for low, high in gaps:
            ticks = [tick for tick in ticks if not low <= tick.place < high]
        return ticks

    def due(self, pulse: Pulse, stop: int) -> range:
        """The numbers of the beats in `pulse` that become final with results up to `stop`."""
        return range(len(self.settled), pulse.closing(stop))

    def settle(self, pulse: Pulse, number: int, reliable: bool) -> Beat:
        tick = pulse.ticks[number]
        interval = pulse.interval(number) if reliable and self.settled and self.settled[-1].reliable else None
        self.settled.append(tick._replace(reliable=reliable))
        interval_s = interval and interval / RATE_HZ
        return Beat(tick.place / RATE_HZ, self._heart, tick.confidence, reliable, interval_s)

    def forget(self, end: int) -> None:
        self.settled = [tick for tick in self.settled if tick.place >= end - HISTORY]
