"""One fetal heart, followed from step to step: its lead weights, its beats, and whether they give a rate."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from edge.engine.beats import LIKELY_CONFIDENCE, SEEN_CONFIDENCE, SHORTEST_RR, BeatSeries, RPeak
from edge.engine.combining.combiner import Combiner
from edge.engine.combining.inference import Inference
from edge.engine.maternal.history import History, ReportSpan
from edge.engine.output.final_beats import FinalBeats
from edge.engine.quality.findings import Findings, Twin
from edge.engine.quality.gate import Gate, RateDecision, RuleGate, SteadyGate
from edge.engine.quality.rules import HEART_CHANGED
from edge.engine.timing import STEP, Pace
from edge.engine.tracking.follow import BeatFinder, Track
from edge.engine.tracking.identity import AVERAGED_BEATS, LATEST_BEATS, Identity, Likeness, mean_beat
from edge.engine.tracking.template import refine
from edge.models.calibration import calibration_of
from edge.models.extractor import WINDOW, Extractor
from edge.results import RATE_HZ, Beat, Notice

LEARNING_HOP = 3 * STEP
FETAL_REFRACTORY = SHORTEST_RR - 8  # refining may move both beats
SLOWING_BPM = 125.0  # under this, the model and the tracker would prefer a more usual rate
FAMILIAR = 0.3  # from this familiarity, a heart that is still there is followed wherever its rate goes


class FetalStep(NamedTuple):
    inference: Inference
    gate: Gate
    beats: list[Beat]
    """Those that have become final."""
    pace: Pace
    notices: list[Notice]


class FetalFollower:
    def __init__(self, model: Extractor, leads: int, lap: Callable[[str], None]) -> None:
        self._calibration = calibration_of(model)
        self._lap = lap
        self._combiner = Combiner(model, leads)
        self._finder = BeatFinder()
        self._final = FinalBeats("fetal", FETAL_REFRACTORY)
        self._likeness: Likeness | None = None
        self._stopped_at = -math.inf
        self.last = RateDecision()
        """At the end of the last step."""
        self.identity: Identity | None = None
        self.tracked: list[RPeak] = []
        """The latest beats, with those of the look-ahead."""

    def begin_with(self, identity: Identity, beats: list[float]) -> None:
        """Instead of `learn`, for a heart whose beats have been found at these stream positions."""
        self.identity = identity
        self._combiner.suit(np.rint(beats).astype(np.int64))

    def take_over(self, other: "FetalFollower") -> None:
        """The next beats will follow those that the other has made final."""
        self._final.not_before = other._final.earliest

    def learn(self, history: History) -> None:
        """Choose the first lead weights."""
        ends = range(history.end, history.origin + WINDOW - 1, -LEARNING_HOP)
        self._combiner.learn([history.until(end) for end in reversed(ends)])

    def follow(
        self, history: History, span: ReportSpan, maternal: BeatSeries, twin: Twin | None = None
    ) -> FetalStep:
        inference, track, pace = self._track(history, Pace(history.end, self.last.steady))
        fresh = self._final.fresh(track.peaks, span)
        fresh = refine(inference.residual, history.origin, track.template, fresh)
        self.tracked = self._final.settled + self._final.fresh(fresh, span)
        fetal, notices = BeatSeries(self.tracked, span.gaps, span.holes), []
        gate: Gate
        if pace.checks_fetus or not history.mother.matcher:
            findings = Findings(
                history, inference, fetal, maternal, track.passed_over, self.identity, twin, span.still_since
            )
            gate = RuleGate(findings, self._calibration, span.start, self.last.trusted, self._stopped_at)
            self._likeness = findings.likeness
            notices = self._recognise(findings, gate, span)
        else:
            gate = SteadyGate(fetal, self.last)
        self.last, self._stopped_at = gate.at(span.stop), gate.stopped_at
        if self.identity and self.last.trusted and self.last.bpm:
            self.identity = self.identity.heard(self.last.bpm, span.stop)
        beats = self._final.settle(fetal, span, partial(_is_reliable, gate))
        return FetalStep(inference, gate, beats, pace, notices)

    def _track(self, history: History, pace: Pace) -> tuple[Inference, Track, Pace]:
        """The pace comes back as searching unless the heart has gone on steadily."""
        settled, identity, likeness = self._final.settled, self.identity, self._likeness
        known = bool(
            identity
            and identity.bpm < SLOWING_BPM
            and identity.familiarity(history.end) > FAMILIAR
            and likeness
            and likeness.present
        )
        if pace.checks_fetus or len(history.leads) == 1 or history.missing[:, -STEP:].any():
            inference = self._combiner.combine(history, settled, known)
        else:
            inference = self._combiner.keep(history)
        self._lap("network")
        track = None
        if pace.steady and not inference.new_weights:
            track = self._finder.extend(history, inference, settled, pace.checks_fetus)
        if track is None:
            track, pace = self._finder.search(history, inference, settled, known), pace.searching()
        self._lap("track")
        return inference, track, pace

    def _recognise(self, findings: Findings, gate: Gate, span: ReportSpan) -> list[Notice]:
        """Updates the identity with the beats that have a rate, and says if they may be another heart's."""
        numbers = range(gate.fetal.next_beat(span.start), gate.fetal.next_beat(span.stop) + 1)
        decisions = [gate.decide(number) for number in numbers]
        changed = any(decision.rule is HEART_CHANGED for decision in decisions)
        bpm = next((one.bpm for one in decisions[::-1] if one.trusted or one.rule is HEART_CHANGED), None)
        if bpm is None:
            return []
        identity, likeness, history = self.identity, self._likeness, findings.history
        if identity and likeness and likeness.same:
            beats = [position + likeness.shift for position in gate.fetal.positions]
            new = len(beats) - gate.fetal.next_beat(identity.past[0].end if identity.past else 0)
            known = identity.updated(mean_beat(history, beats[-LATEST_BEATS:]), min(new, LATEST_BEATS))
        else:
            beats, self._likeness = gate.fetal.positions, None
            # Beats from before the known heart was lost would bring its shape back.
            since = identity.heard_until if identity else 0
            own = [
                peak.position
                for peak in self.tracked
                if peak.position > since and peak.confidence > LIKELY_CONFIDENCE
            ]
            own = own[-AVERAGED_BEATS:] if len(own) > LATEST_BEATS else beats[-LATEST_BEATS:]
            beat = mean_beat(history, own)
            if identity:  # a lead that is off keeps what was known
                beat = np.where(beat.any(axis=1, keepdims=True), beat, identity.beat)
            known = Identity(beat, bpm, span.stop, STEP, len(own))
        self.identity = replace(known, past=(history, beats))
        if not (identity and changed):
            return []
        note = f"from {identity.bpm:.0f} bpm to {bpm:.0f}, with a beat of another shape"
        return [Notice(span.start / RATE_HZ, "heart_changed", note)]


def _is_reliable(gate: Gate, number: int) -> bool:
    trusted = gate.decide(number).trusted or gate.decide(number + 1).trusted
    return trusted and gate.fetal.confidences[number] >= SEEN_CONFIDENCE
