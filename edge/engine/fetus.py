"""One fetal heart, followed from step to step: its lead weights, its beats, and whether they give a rate."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from edge.engine.beats import SEEN_CONFIDENCE, SHORTEST_RR, BeatSeries, RPeak
from edge.engine.combining.combiner import Combiner
from edge.engine.combining.inference import Inference
from edge.engine.maternal.history import History, Stretch
from edge.engine.output.final_beats import FinalBeats
from edge.engine.quality.findings import Findings
from edge.engine.quality.gate import Gate, RateDecision, RuleGate, SteadyGate
from edge.engine.timing import STEP, Pace
from edge.engine.tracking.follow import BeatFinder, Track
from edge.engine.tracking.template import refine
from edge.models.calibration import calibration_of
from edge.models.extractor import WINDOW, Extractor
from edge.results import Beat

LEARNING_HOP = 3 * STEP
FETAL_REFRACTORY = SHORTEST_RR - 8  # refining may move both beats


class FetalStep(NamedTuple):
    inference: Inference
    gate: Gate
    beats: list[Beat]
    """Those that have become final."""
    pace: Pace


class FetalFollower:
    def __init__(self, model: Extractor, leads: int, lap: Callable[[str], None]) -> None:
        self._calibration = calibration_of(model)
        self._lap = lap
        self._combiner = Combiner(model, leads)
        self._finder = BeatFinder()
        self._final = FinalBeats("fetal", FETAL_REFRACTORY)
        self._last = RateDecision()
        self.tracked: list[RPeak] = []
        """The latest beats, with those of the look-ahead."""

    @property
    def steady(self) -> bool:
        """Whether the heart was clear and regular at the end of the last step."""
        return self._last.steady

    def learn(self, history: History) -> None:
        """Choose the first lead weights."""
        ends = range(history.end, WINDOW - 1, -LEARNING_HOP)
        self._combiner.learn([history.until(end) for end in reversed(ends)])

    def follow(self, history: History, stretch: Stretch, maternal: BeatSeries) -> FetalStep:
        inference, track, pace = self._track(history, Pace(history.end, self.steady))
        fresh = refine(
            inference.residual, history.origin, track.template, self._final.fresh(track.peaks, stretch)
        )
        self.tracked = self._final.settled + self._final.fresh(fresh, stretch)
        fetal = BeatSeries(self.tracked, stretch.gaps, stretch.holes)
        gate: Gate
        if pace.checks_fetus or not history.mother.matcher:
            findings = Findings(history, inference, fetal, maternal, track.passed_over)
            gate = RuleGate(findings, self._calibration, stretch.start, self._last.trusted)
        else:
            gate = SteadyGate(fetal, self._last)
        self._last = gate.at(stretch.stop)
        beats = self._final.settle(fetal, stretch, partial(_is_reliable, gate))
        return FetalStep(inference, gate, beats, pace)

    def _track(self, history: History, pace: Pace) -> tuple[Inference, Track, Pace]:
        """The pace comes back as searching unless the heart has gone on steadily."""
        settled = self._final.settled
        if pace.checks_fetus or len(history.leads) == 1 or history.missing[:, -STEP:].any():
            inference = self._combiner.combine(history, settled)
        else:
            inference = self._combiner.keep(history)
        self._lap("network")
        track = None
        if pace.steady and not inference.new_weights:
            track = self._finder.extend(history, inference, settled, pace.checks_fetus)
        if track is None:
            track, pace = self._finder.search(history, inference, settled), pace.searching()
        self._lap("track")
        return inference, track, pace


def _is_reliable(gate: Gate, number: int) -> bool:
    trusted = gate.decide(number).trusted or gate.decide(number + 1).trusted
    return trusted and gate.fetal.confidences[number] >= SEEN_CONFIDENCE
