"""Whether a rate may be shown. A missing rate is an inconvenience; a wrong rate is a danger."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from edge.engine.beats import BeatSeries, bpm
from edge.engine.quality import rules
from edge.engine.quality.findings import Findings, RateCandidate
from edge.engine.quality.rules import HEART_CHANGED, LOW_QUALITY, NO_INTERVAL, Doubt, Rule
from edge.engine.quality.sqi import SQI, WIDE_BEATS, SqiFeatures
from edge.engine.timing import HISTORY
from edge.engine.tracking.identity import THERE
from edge.models.calibration import Calibration
from edge.results import RATE_HZ

MIN_QUALITY = 0.93
HELD_QUALITY = 0.89  # for a rate that is already shown; at this quality it is right more often than a new one
STEADY_QUALITY, STEADY_NOISE = 0.98, 0.22  # the second is of the matched filter, as a share of a beat
SLOW_RR = round(0.9 * RATE_HZ)  # from here on, the beat that ends an interval may lie beyond the look-ahead
MAX_WAIT = round(1.6 * RATE_HZ)  # for such a beat; with a step and the filter's delay, under 3 s
CONVINCING = 0.5  # below this confidence, a lock is only the tracker finding nothing better
HEARD_CONFIDENCE, HEARD_CORRELATION = 0.75, 0.7  # of the last twenty beats: they are drawn, rate or no rate


class RateDecision(NamedTuple):
    """On one interval between fetal beats."""

    rule: Rule | None = NO_INTERVAL
    """That withholds the rate; None if the rate is shown."""
    bpm: float | None = None
    """As tracked, trusted or not."""
    convincing: bool = False
    """The beats are clear enough to be real, whoever's they are."""
    irregular: bool = False
    quality: float = 0.0
    features: SqiFeatures | None = None
    """What the quality was worked out from; None where a rule set it to zero."""

    @property
    def trusted(self) -> bool:
        return self.rule is None

    def doubts(self, doubt: Doubt) -> bool:
        """Whether convincing beats are withheld for this kind of doubt."""
        return self.convincing and self.rule is not None and self.rule.doubt is doubt

    @property
    def locked(self) -> bool:
        return self.doubts(Doubt.MOTHER)

    @property
    def heard(self) -> bool:
        return self.trusted or self.doubts(Doubt.COUNT)

    @property
    def steady(self) -> bool:
        """Beyond doubt and regular: it holds for the next few seconds if the beats go on in the same way."""
        features = self.features
        if features is None or self.quality < STEADY_QUALITY:
            return False
        return features.noise < STEADY_NOISE and not features.clear_breaks and not features.doubtful_breaks


def is_trusted(quality: float, shown_before: bool) -> bool:
    return quality >= (HELD_QUALITY if shown_before else MIN_QUALITY)


class Gate(ABC):
    """Decides on the intervals of one step, each of them once."""

    def __init__(self, fetal: BeatSeries) -> None:
        self.fetal = fetal
        self.stopped_at = -math.inf
        """The stream position at which a known heart seemed to stop, unless a rate has followed."""
        self._decided: dict[int, RateDecision] = {}

    def decide(self, number: int) -> RateDecision:
        if number not in self._decided:
            self._decided[number] = self._decide(number)
        return self._decided[number]

    def at(self, position: float) -> RateDecision:
        return self.decide(self.fetal.next_beat(position))

    @abstractmethod
    def _decide(self, number: int) -> RateDecision: ...


class SteadyGate(Gate):
    """Gives beats that go on steadily the quality of the last decision that was worked out."""

    def __init__(self, fetal: BeatSeries, last: RateDecision) -> None:
        super().__init__(fetal)
        self._last = last

    def _decide(self, number: int) -> RateDecision:
        median = self.fetal.median_interval(number)
        return self._last._replace(bpm=bpm(median)) if median else RateDecision()


class RuleGate(Gate):
    """Asks every rule. The step reports from the stream position `start`, where a rate was `shown` or not."""

    def __init__(
        self,
        findings: Findings,
        calibration: Calibration,
        start: int = 0,
        shown: bool = False,
        stopped_at: float = -math.inf,
    ) -> None:
        super().__init__(findings.fetal)
        self._findings, self._calibration = findings, calibration
        self._first, self._shown = self.fetal.next_beat(start), shown
        self.stopped_at = stopped_at

    def _decide(self, number: int) -> RateDecision:
        if self._awaits_slow_beat(number):
            return self.decide(number - 1)
        rate = self._findings.rhythm.estimate(number)
        if rate is None:
            return RateDecision()
        candidate = RateCandidate(self._findings, number, rate, self.stopped_at > -math.inf)
        rule = next((rule for rule in rules.RULES if rule.withholds(candidate)), None)
        if self._findings.identity and self.stopped_at == -math.inf and _has_stopped(candidate, rule):
            self.stopped_at = candidate.position
        if rule and rule.doubt is not Doubt.COUNT:
            return RateDecision(rule, rate.bpm, self.fetal.confidence(number, *WIDE_BEATS) > CONVINCING)
        features = candidate.features
        convincing = features.lasting > HEARD_CONFIDENCE and features.lasting_correlation > HEARD_CORRELATION
        # Twenty beats outlast a heart that has stopped, so after a stop they convince only once all are new.
        back = candidate.position - self.stopped_at > HISTORY and features.known_size > THERE
        convincing &= features.near > CONVINCING and (back or self.stopped_at == -math.inf)
        if rule:
            return RateDecision(rule, rate.bpm, convincing)
        quality = float(self._calibration.quality(SQI.log_odds(features), rate.irregular))
        shown = self._shown if number <= self._first else self.decide(number - 1).trusted
        rule = None if is_trusted(quality, shown) else LOW_QUALITY
        if rule is None and self._findings.may_be_another_heart:
            return RateDecision(HEART_CHANGED, rate.bpm)
        if rule is None:
            self.stopped_at = -math.inf
        return RateDecision(rule, rate.bpm, convincing, rate.irregular, quality, features)

    def _awaits_slow_beat(self, number: int) -> bool:
        fetal, last = self.fetal, number - 1
        if number != len(fetal.peaks) or not (median := fetal.median_interval(last)):
            return False
        return median > SLOW_RR and self._findings.history.end - fetal.positions[last] < MAX_WAIT


def _has_stopped(candidate: RateCandidate, rule: Rule | None) -> bool:
    likeness = candidate.findings.likeness
    sizes = likeness.sizes[candidate.number : candidate.number + 2] if likeness else [1.0]
    return (rule is not None and rule.doubt is Doubt.STOP) or sum(sizes) < THERE * len(sizes)
