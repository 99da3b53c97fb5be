"""Tracked beats to results: settle the beats of one more stretch, judge it, and draw it."""

from collections.abc import Callable

from edge.engine.beats import BeatSeries, RPeak
from edge.engine.history import History, Inference, sigmoid
from edge.engine.output.final_beats import FinalBeats
from edge.engine.output.waveform import draw
from edge.engine.quality.contact import assess_contact, explain
from edge.engine.quality.gate import MATERNAL_CONFIDENCE, RateDecision, gate_fetal, gate_maternal
from edge.engine.tracking.template import refine
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ, ROW_S, Beat, Rate, Reason, Results

ROW = round(ROW_S * RATE_HZ)
FETAL_REFRACTORY = 105  # a little under the tracker's shortest interval, as refining moves both beats
MATERNAL_REFRACTORY = 125
RELIABLE_CONFIDENCE = 0.25  # a beat under this was placed by rhythm, so its time is not measured


class Reporter:
    def __init__(self) -> None:
        self._fetal = FinalBeats("fetal", FETAL_REFRACTORY)
        self._maternal = FinalBeats("maternal", MATERNAL_REFRACTORY)
        self._done = 0
        self.observe: Callable[[float, RateDecision], None] | None = None
        """Told the time and verdict of every row; this is how the quality figure is calibrated."""

    @property
    def fetal_beats(self) -> list[RPeak]:
        """The latest that are final."""
        return self._fetal.settled

    def report(self, history: History, inference: Inference, path: list[int], stop: int) -> Results:
        """Everything from where the last report ended up to the stream position `stop`."""
        start, self._done = self._done, stop
        gaps = history.gaps()
        confidences = sigmoid(inference.extraction.logits[path]).tolist()
        fetal_peaks = map(RPeak, [position + history.end - WINDOW for position in path], confidences)
        refined = refine(
            inference.residual, history.origin, self.fetal_beats, self._fetal.fresh(fetal_peaks, start, gaps)
        )
        fetal = BeatSeries(self.fetal_beats + self._fetal.fresh(refined, start, gaps), gaps)
        maternal_peaks = map(
            RPeak, (history.mother.beats + history.origin).tolist(), history.mother.confidences.tolist()
        )
        maternal = BeatSeries(
            self._maternal.settled + self._maternal.fresh(maternal_peaks, start, gaps), gaps
        )
        decisions: dict[int, RateDecision] = {}

        def decision(closing: int) -> RateDecision:
            if closing not in decisions:
                decisions[closing] = gate_fetal(fetal, maternal, closing)
            return decisions[closing]

        contact = assess_contact(history, stop)
        rows = {position: maternal.closing(position) for position in range(-(-start // ROW) * ROW, stop, ROW)}
        her_rates = {closing: gate_maternal(maternal, closing) for closing in set(rows.values())}
        rates = []
        for position, her_closing in rows.items():
            found = decision(fetal.closing(position))
            reason = None
            if not found.trusted:
                reason = Reason.MATERNAL_PULSE if found.locked else explain(history, gaps, contact, position)
            # A convincing lock means one heart was found twice, and it may as well be the fetus's.
            her_bpm = None if found.locked else her_rates[her_closing]
            rates.append(
                Rate(position / RATE_HZ, None if reason else found.bpm, her_bpm, found.quality, reason)
            )
            if self.observe:
                self.observe(position / RATE_HZ, found)

        trusted = [n for n in range(fetal.closing(start), fetal.closing(stop) + 1) if decision(n).trusted]
        trace, average = draw(history, inference, fetal, trusted, start, stop)
        beats = self._settle(fetal, maternal, decision, stop)
        self._fetal.forget(history.end)
        self._maternal.forget(history.end)
        return Results(beats, tuple(rates), (trace,), average, contact)

    def _settle(
        self, fetal: BeatSeries, maternal: BeatSeries, decision: Callable[[int], RateDecision], stop: int
    ) -> tuple[Beat, ...]:
        beats = []
        for number in self._fetal.due(fetal, stop):
            heard = decision(number).trusted or decision(number + 1).trusted
            reliable = heard and fetal.peaks[number].confidence >= RELIABLE_CONFIDENCE
            beats.append(self._fetal.settle(fetal, number, reliable))
        for number in self._maternal.due(maternal, stop):
            reliable = maternal.peaks[number].confidence >= MATERNAL_CONFIDENCE
            beats.append(self._maternal.settle(maternal, number, reliable))
        return tuple(sorted(beats, key=lambda beat: beat.time_s))
