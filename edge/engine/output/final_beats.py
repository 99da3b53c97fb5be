"""Which beats are final. A beat that has been reported is never moved or withdrawn."""

from collections.abc import Iterable

from edge.engine.beats import BeatSeries, RPeak
from edge.engine.timing import HISTORY, SLACK
from edge.results import RATE_HZ, Beat, Heart


class FinalBeats:
    """One heart's final beats, as far back as the engine looks."""

    def __init__(self, heart: Heart, refractory: int) -> None:
        self.settled: list[RPeak] = []
        self._heart = heart
        self._refractory = refractory

    def fresh(self, peaks: Iterable[RPeak], start: int, gaps: list[tuple[int, int]]) -> list[RPeak]:
        """Those candidates that can still follow the final beats, when results up to `start` are out."""
        earliest = max(0, start - SLACK, *(peak.position + self._refractory for peak in self.settled[-1:]))
        peaks = [peak for peak in peaks if peak.position >= earliest]
        for low, high in gaps:
            peaks = [peak for peak in peaks if not low <= peak.position < high]
        return peaks

    def due(self, series: BeatSeries, stop: int) -> range:
        """The numbers of the beats in `pulse` that become final with results up to `stop`."""
        return range(len(self.settled), series.closing(stop))

    def settle(self, series: BeatSeries, number: int, reliable: bool) -> Beat:
        peak = series.peaks[number]
        interval = (
            series.interval(number) if reliable and self.settled and self.settled[-1].reliable else None
        )
        self.settled.append(peak._replace(reliable=reliable))
        interval_s = interval and interval / RATE_HZ
        return Beat(peak.position / RATE_HZ, self._heart, peak.confidence, reliable, interval_s)

    def forget(self, end: int) -> None:
        self.settled = [peak for peak in self.settled if peak.position >= end - HISTORY]
