"""Which beats are final. A beat that has been reported is never moved or withdrawn."""

from collections.abc import Callable, Iterable

from edge.engine.beats import BeatSeries, RPeak
from edge.engine.maternal.history import History, ReportSpan
from edge.engine.quality.maternal import MATERNAL_CONFIDENCE
from edge.engine.timing import HISTORY, SLACK
from edge.results import RATE_HZ, Beat, Heart

MATERNAL_REFRACTORY = 125


class FinalBeats:
    """One heart's final beats, as far back as the engine looks."""

    def __init__(self, heart: Heart, refractory: int) -> None:
        self.settled: list[RPeak] = []
        self.not_before = 0.0
        self._heart = heart
        self._refractory = refractory

    @property
    def earliest(self) -> float:
        """The stream position from which a new beat may fall."""
        return max([self.not_before] + [peak.position + self._refractory for peak in self.settled[-1:]])

    def fresh(self, peaks: Iterable[RPeak], span: ReportSpan) -> list[RPeak]:
        """Those candidates that can still follow the final beats."""
        earliest = max(span.start - SLACK, self.earliest)
        peaks = [peak for peak in peaks if peak.position >= earliest]
        for low, high in span.gaps:
            peaks = [peak for peak in peaks if not low <= peak.position < high]
        return peaks

    def settle(self, series: BeatSeries, span: ReportSpan, is_reliable: Callable[[int], bool]) -> list[Beat]:
        """Makes the beats of `series` final up to the end of the span."""
        beats = []
        for number in range(len(self.settled), series.next_beat(span.stop)):
            peak = series.peaks[number]._replace(reliable=is_reliable(number))
            paired = peak.reliable and self.settled and self.settled[-1].reliable
            interval = series.interval(number) if paired else None
            self.settled.append(peak)
            interval_s = interval and interval / RATE_HZ
            beats.append(
                Beat(peak.position / RATE_HZ, self._heart, peak.confidence, peak.reliable, interval_s)
            )
        self.settled = [peak for peak in self.settled if peak.position >= span.end - HISTORY]
        return beats


class MaternalSeries:
    def __init__(self) -> None:
        self._final = FinalBeats("maternal", MATERNAL_REFRACTORY)

    def series(self, history: History, span: ReportSpan) -> BeatSeries:
        """Her final beats, and those that this step found after them."""
        found = map(RPeak, history.maternal, history.mother.confidences.tolist())
        return BeatSeries(self._final.settled + self._final.fresh(found, span), span.gaps)

    def settle(self, series: BeatSeries, span: ReportSpan) -> list[Beat]:
        return self._final.settle(series, span, lambda n: series.confidences[n] >= MATERNAL_CONFIDENCE)
