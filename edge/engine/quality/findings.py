"""What the rules are asked about. Nothing is worked out until a rule needs it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import middle
from edge.engine.beats import BeatSeries, about, bpm, likely_positions
from edge.engine.combining.inference import Inference
from edge.engine.maternal.history import History
from edge.engine.maternal.separate import FETAL_HZ, average_qrs, rms_frequency_hz
from edge.engine.quality.coupling import delay_spread
from edge.engine.quality.footfall import ring_likeness
from edge.engine.quality.guard import MIN_CHECKED, SignalCheck, check_signal
from edge.engine.quality.maternal import audibility
from edge.engine.quality.rhythm import RateEstimate, RhythmAnalysis
from edge.engine.quality.sqi import NEAR_BEATS, WIDE_BEATS, Acquaintance, SqiFeatures, sqi_features
from edge.engine.timing import LOOK_AHEAD
from edge.engine.tracking.identity import (
    LATEST_BEATS,
    MIN_LOOK_BACK,
    MIN_RECURRENCE,
    REMEMBERING,
    Identity,
    Likeness,
    mean_beat,
)
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

COUPLING_SPAN = 10 * RATE_HZ  # ten of the mother's beats
COUPLING_BEATS = 10  # or this many fetal ones, if that is longer
BEATS_AHEAD = 3
JUMP_BPM = 12.0
ALREADY_BEATING = 0.65  # of the new shape's size, in a usual interval before the change
TURNING = 2 * RATE_HZ  # over which the beat changes
LONGEST_TURN = 30 * RATE_HZ  # a heart that is lost for longer, and comes back changed, may be another


class Twin(NamedTuple):
    """The other fetal heart."""

    identity: Identity
    positions: list[float]


@dataclass
class Findings:
    """Of one step, for one fetal heart."""

    history: History
    inference: Inference
    fetal: BeatSeries
    maternal: BeatSeries
    passed_over: float
    identity: Identity | None = None
    twin: Twin | None = None
    still_since: float = 0.0

    @cached_property
    def likeness(self) -> Likeness | None:
        return self.identity.compare(self.history, self.fetal.peaks) if self.identity else None

    @property
    def well_known(self) -> bool:
        """The beats are those of a heart that has had a rate for some time."""
        return bool(
            self.identity and self.identity.heard_for >= REMEMBERING and self.likeness and self.likeness.same
        )

    @cached_property
    def likeness_to_twin(self) -> Likeness | None:
        return self.twin.identity.compare(self.history, self.fetal.peaks) if self.twin else None

    @cached_property
    def may_be_another_heart(self) -> bool:
        """A fetus that turns keeps its rate, and its new beat was not there beside the old one."""
        known, latest = self.identity, self.fetal.positions[-LATEST_BEATS:]
        if not (known and known.past and self.likeness):
            return False
        (history, beats), lost = known.past, latest[0] - known.heard_until
        new_bpm = bpm(float(middle(np.diff(latest))))
        reshaped, jumped = not self.likeness.same, abs(new_bpm - known.bpm) > JUMP_BPM
        if reshaped and (lost > LONGEST_TURN or (jumped and lost > TURNING)):
            return True
        before = history.end - LOOK_AHEAD - TURNING
        if not (reshaped or jumped) or before - history.origin < MIN_LOOK_BACK:
            return False
        new = Identity(mean_beat(self.history, latest), new_bpm, 0, 0)
        size, noise = new.recurrence(history, before, but=beats)
        return size > max(ALREADY_BEATING, MIN_RECURRENCE * noise)

    @cached_property
    def rhythm(self) -> RhythmAnalysis:
        return RhythmAnalysis(self.fetal, self.still_since)

    @cached_property
    def qrs(self) -> Floats | None:
        """The average of the likely beats, on the one lead that the model saw."""
        beats = likely_positions(self.fetal.peaks) - self.history.origin
        beats = beats[beats >= 0]
        return average_qrs(self.inference.residual[None], beats) if len(beats) >= MIN_CHECKED else None

    @cached_property
    def qrs_hz(self) -> float:
        return FETAL_HZ if self.qrs is None else rms_frequency_hz(self.qrs)

    @cached_property
    def ring(self) -> float:
        return 0.0 if self.qrs is None else ring_likeness(self.qrs[0])

    @cached_property
    def check(self) -> SignalCheck | None:
        return check_signal(self.history, self.inference.whitened, self.fetal)


@dataclass
class RateCandidate:
    """The rate that the tracked beats give at one of their intervals."""

    findings: Findings
    number: int
    rate: RateEstimate
    after_stop: bool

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

    def _acquaintance(self) -> Acquaintance:
        known, likeness = self.findings.identity, self.findings.likeness
        if not (known and likeness):
            return Acquaintance()
        wide, near = (likeness.sizes[about(self.number, *span)] for span in (WIDE_BEATS, NEAR_BEATS))
        return Acquaintance(
            known.familiarity(self.position),
            min(max(likeness.difference, 0), 1),
            sum([min(max(size, 0), 1.3) for size in wide]) / len(wide),
            min(max(min(near), -0.3), 1),
            float(self.after_stop),
        )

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
            self._acquaintance(),
        )
