"""Whether a rate may be shown. A missing rate is an inconvenience; a wrong rate is a danger."""

from typing import NamedTuple

from edge.engine.beats import SEEN_CONFIDENCE, BeatSeries, bpm
from edge.engine.quality.coupling import LOCKED_SPREAD, delay_spread
from edge.engine.quality.guard import SignalCheck
from edge.engine.quality.rhythm import RhythmAnalysis
from edge.engine.quality.sqi import SQI, SqiFeatures, sqi_features
from edge.models.calibration import Calibration
from edge.results import RATE_HZ

MIN_QUALITY = 0.93
HELD_QUALITY = 0.89  # for a rate that is already shown; at this quality it is right more often than a new one
STEADY_QUALITY, STEADY_NOISE = 0.98, 0.22  # the second is of the matched filter, as a share of a beat
COUPLING_SPAN = 10 * RATE_HZ  # ten of the mother's beats
COUPLING_BEATS = 10  # or this many fetal ones, if that is longer
BEATS_AHEAD = 3
SLOW_RR = round(0.9 * RATE_HZ)  # from here on, the beat that ends an interval may lie beyond the look-ahead
MAX_WAIT = round(1.6 * RATE_HZ)  # for such a beat; with a step and the filter's delay, under 3 s
MIN_PAIRED = 0.15  # most intervals must end on beats that were seen, not put where one was due
MIN_AUDIBILITY = 0.33  # unless her beats are known this well, nothing shows that these are not hers
CONVINCING = 0.5  # below this confidence, a lock is only the tracker finding nothing better
HEARD_CONFIDENCE, HEARD_CORRELATION = 0.75, 0.7  # of the last twenty beats: they are drawn, rate or no rate
AUDIBILITY_BEATS = (8, 4)
MATERNAL_BEATS = (3, 2)
MATERNAL_BACK, MATERNAL_AROUND = 3, 5  # the eleven intervals that must be steady, most of them past
MATERNAL_CONFIDENCE = 0.7
MATERNAL_STEADINESS = 0.15  # most of her intervals must be this close to their median
MIN_STEADY, STEADY_SHARE = 4, 0.67
MATERNAL_PAUSE = 2.5  # times her usual interval: beats were missed
MATERNAL_MIN_BPM = 38.0
HALVED_BPM = 55.0  # a pregnant heart is seldom slower, and seldom faster than twice this


class RateDecision(NamedTuple):
    """On one interval between fetal beats."""

    bpm: float | None = None
    """As tracked, trusted or not."""
    irregular: bool = False
    quality: float = 0.0
    locked: bool = False
    """The beats are convincing, but may be the mother's."""
    convincing: bool = False
    """The beats are a fetus's, though some may be missed or false."""
    features: SqiFeatures | None = None
    """What the quality was worked out from; None where a rule set it to zero."""
    trusted: bool = False

    @property
    def heard(self) -> bool:
        return self.trusted or self.convincing

    @property
    def steady(self) -> bool:
        """Beyond doubt and regular: it holds for the next few seconds if the beats go on in the same way."""
        features = self.features
        if features is None or self.quality < STEADY_QUALITY:
            return False
        return features.noise < STEADY_NOISE and not features.clear_breaks and not features.doubtful_breaks


def is_trusted(quality: float, shown_before: bool) -> bool:
    return quality >= (HELD_QUALITY if shown_before else MIN_QUALITY)


class SteadyGate:
    """Gives beats that go on steadily the quality of the last decision that was worked out."""

    def __init__(self, fetal: BeatSeries, last: RateDecision) -> None:
        self._fetal, self._last = fetal, last
        self._decided: dict[int, RateDecision] = {}

    def decide(self, closing: int) -> RateDecision:
        if closing not in self._decided:
            median = self._fetal.median_interval(closing)
            self._decided[closing] = self._last._replace(bpm=bpm(median)) if median else RateDecision()
        return self._decided[closing]


class FetalGate:
    """Decides on the intervals of one step, which reports from the stream position `start`.

    The signal is known up to `end`. `shown` is whether the last step ended with a rate.
    """

    def __init__(
        self,
        fetal: BeatSeries,
        maternal: BeatSeries,
        check: SignalCheck,
        passed_over: float,
        end: int,
        calibration: Calibration,
        start: int = 0,
        shown: bool = False,
    ) -> None:
        self._fetal, self._maternal = fetal, maternal
        self._check, self._passed_over, self._end = check, passed_over, end
        self._calibration = calibration
        self._first, self._shown = fetal.closing(start), shown
        self._rhythm = RhythmAnalysis(fetal)
        self._decided: dict[int, RateDecision] = {}

    def decide(self, closing: int) -> RateDecision:
        if closing not in self._decided:
            waiting = self._awaits_slow_beat(closing)
            self._decided[closing] = self.decide(closing - 1) if waiting else self._decide(closing)
        return self._decided[closing]

    def _awaits_slow_beat(self, closing: int) -> bool:
        fetal, last = self._fetal, closing - 1
        if closing != len(fetal.peaks) or not (median := fetal.median_interval(last)):
            return False
        return median > SLOW_RR and self._end - fetal.positions[last] < MAX_WAIT

    def _decide(self, closing: int) -> RateDecision:
        fetal, maternal = self._fetal, self._maternal
        rate = self._rhythm.estimate(closing)
        if rate is None:
            return RateDecision()
        now = fetal.positions[closing]
        first = max(0, min(fetal.closing(now - COUPLING_SPAN), closing - COUPLING_BEATS))
        # Early in a stream too few beats lie behind to show a lock, so those ahead stand in.
        last = max(closing + BEATS_AHEAD, COUPLING_BEATS + 2)
        spread = delay_spread(fetal.positions[first:last], maternal.positions)
        audible = audibility(maternal, maternal.closing(now))
        features = sqi_features(fetal, closing, rate, self._check, self._passed_over, spread, audible)
        if spread <= LOCKED_SPREAD or audible < MIN_AUDIBILITY or _is_bigeminy(maternal, now, rate.bpm):
            return RateDecision(rate.bpm, locked=features.wide > CONVINCING)
        beating = (
            fetal.confidence(closing, 0, BEATS_AHEAD) >= SEEN_CONFIDENCE and now <= self._check.last_solid
        )
        if not beating:
            return RateDecision(rate.bpm)
        convincing = features.lasting > HEARD_CONFIDENCE and features.lasting_correlation > HEARD_CORRELATION
        if features.paired < MIN_PAIRED or not self._check.passed:
            return RateDecision(rate.bpm, convincing=convincing)
        quality = float(self._calibration.quality(SQI.log_odds(features), rate.irregular))
        trusted = is_trusted(
            quality, self._shown if closing <= self._first else self.decide(closing - 1).trusted
        )
        return RateDecision(rate.bpm, rate.irregular, quality, False, convincing, features, trusted)


def audibility(maternal: BeatSeries, closing: int) -> float:
    """Her beats' confidence times their steadiness: peaks of noise match a template too, but keep no time."""
    intervals = sorted(maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND))
    if not intervals:
        return 0.0
    steady = _steady(intervals, intervals[len(intervals) // 2])
    return maternal.confidence(closing, *AUDIBILITY_BEATS) * steady / len(intervals)


def _is_bigeminy(maternal: BeatSeries, now: float, fetal_bpm: float) -> bool:
    """Two slow hearts at one rate are likelier her normal beats and her ectopics, whose delay may wander."""
    usual = maternal.median_interval(maternal.closing(now))
    return bool(usual and bpm(usual) < HALVED_BPM and abs(fetal_bpm / bpm(usual) - 1) < MATERNAL_STEADINESS)


def _steady(intervals: list[float], usual: float) -> int:
    return sum([abs(interval / usual - 1) < MATERNAL_STEADINESS for interval in intervals])


def maternal_rate(maternal: BeatSeries, closing: int) -> float | None:
    """In bpm, if it can be trusted."""
    usual = maternal.median_interval(closing)
    if usual is None or maternal.confidence(closing, *MATERNAL_BEATS) < MATERNAL_CONFIDENCE:
        return None
    intervals = maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND)
    steady = _steady(intervals, usual)
    if steady < MIN_STEADY or steady <= STEADY_SHARE * len(intervals):
        return None
    paused = (maternal.interval(closing) or 0) > MATERNAL_PAUSE * usual
    return bpm(usual) if not paused and bpm(usual) >= MATERNAL_MIN_BPM else None
