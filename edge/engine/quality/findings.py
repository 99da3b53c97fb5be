"""What the rules are asked about. Nothing is worked out until a rule needs it."""

from dataclasses import dataclass
from functools import cached_property

from edge.engine.beats import BeatSeries
from edge.engine.combining.inference import Inference
from edge.engine.maternal.history import History
from edge.engine.quality.coupling import delay_spread
from edge.engine.quality.guard import SignalCheck, check_signal, is_too_broad
from edge.engine.quality.maternal import audibility
from edge.engine.quality.rhythm import RateEstimate, RhythmAnalysis
from edge.engine.quality.sqi import SqiFeatures, sqi_features
from edge.results import RATE_HZ

COUPLING_SPAN = 10 * RATE_HZ  # ten of the mother's beats
COUPLING_BEATS = 10  # or this many fetal ones, if that is longer
BEATS_AHEAD = 3


@dataclass
class Findings:
    """Of one step, for one fetal heart."""

    history: History
    inference: Inference
    fetal: BeatSeries
    maternal: BeatSeries
    passed_over: float

    @cached_property
    def rhythm(self) -> RhythmAnalysis:
        return RhythmAnalysis(self.fetal)

    @cached_property
    def too_broad(self) -> bool:
        return is_too_broad(self.history, self.inference.residual, self.fetal.peaks)

    @cached_property
    def check(self) -> SignalCheck | None:
        return check_signal(self.history, self.inference.whitened, self.fetal)


@dataclass
class RateCandidate:
    """The rate that the tracked beats give at one of their intervals."""

    findings: Findings
    number: int
    rate: RateEstimate

    @property
    def position(self) -> float:
        """Of the beat that ends the interval."""
        return self.findings.fetal.positions[self.number]

    @property
    def check(self) -> SignalCheck:
        """For the rules after the one that withholds a rate for want of it."""
        assert self.findings.check
        return self.findings.check

    @cached_property
    def recent(self) -> list[float]:
        """The positions of the beats in which a lock to another train of pulses is looked for."""
        fetal, number = self.findings.fetal, self.number
        first = max(0, min(fetal.next_beat(self.position - COUPLING_SPAN), number - COUPLING_BEATS))
        # Early in a stream too few beats lie behind to show a lock, so those ahead stand in.
        return fetal.positions[first : max(number + BEATS_AHEAD, COUPLING_BEATS + 2)]

    @cached_property
    def maternal_spread(self) -> float:
        return delay_spread(self.recent, self.findings.maternal.positions)

    @cached_property
    def maternal_audibility(self) -> float:
        maternal = self.findings.maternal
        return audibility(maternal, maternal.next_beat(self.position))

    @cached_property
    def features(self) -> SqiFeatures:
        return sqi_features(
            self.findings.fetal,
            self.number,
            self.rate,
            self.check,
            self.findings.passed_over,
            self.maternal_spread,
            self.maternal_audibility,
        )
