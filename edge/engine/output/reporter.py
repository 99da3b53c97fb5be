"""Tracked beats to results: settle the beats of one more stretch, decide on its rates, and draw it."""

from collections.abc import Callable

from edge.engine.beats import SEEN_CONFIDENCE, SHORTEST_RR, BeatSeries, RPeak
from edge.engine.combining.inference import Inference
from edge.engine.maternal.history import History
from edge.engine.output.final_beats import FinalBeats
from edge.engine.output.waveform import Drawer
from edge.engine.quality.contact import assess_contact, has_changed
from edge.engine.quality.gate import MATERNAL_CONFIDENCE, FetalGate, RateDecision, SteadyGate, maternal_rate
from edge.engine.quality.guard import UNCHECKED, check_signal, is_too_broad
from edge.engine.quality.reasons import Explainer
from edge.engine.timing import CHECK_TURN, CONTACT_TURN, GAP, LOOK_AHEAD, is_due
from edge.engine.tracking.follow import Track
from edge.engine.tracking.template import refine
from edge.models.calibration import Calibration
from edge.results import RATE_HZ, ROW_S, Beat, Contact, Rate, Results

ROW = round(ROW_S * RATE_HZ)
FETAL_REFRACTORY = SHORTEST_RR - 8  # refining may move both beats
MATERNAL_REFRACTORY = 125
LOCK_HOLD = 5 * RATE_HZ  # a lock wavers, and between its moments the one heart may still be the fetus's


class Reporter:
    def __init__(self, recorded: bool, calibration: Calibration) -> None:
        self._calibration = calibration
        self._fetal = FinalBeats("fetal", FETAL_REFRACTORY)
        self._maternal = FinalBeats("maternal", MATERNAL_REFRACTORY)
        self._explainer = Explainer(recorded)
        self._drawer = Drawer()
        self._contact: tuple[Contact, ...] = ()
        self._done = self._locked_until = 0
        self._last = RateDecision()
        self.tracked: list[RPeak] = []
        """The latest fetal beats, with those of the look-ahead."""
        self.observe: Callable[[float, RateDecision], None] | None = None
        """Told the time and decision of every row; this is how the quality figure is calibrated."""

    @property
    def fetal_beats(self) -> list[RPeak]:
        """The latest that are final."""
        return self._fetal.settled

    @property
    def steady(self) -> bool:
        """Whether the fetal heart was clear and regular at the end of the last report."""
        return self._last.steady

    def report(self, history: History, inference: Inference, track: Track, stop: int) -> Results:
        """Everything from where the last report ended up to the stream position `stop`."""
        start, self._done = self._done, stop
        holes = history.holes()
        gaps = [(low, high) for low, high in holes if high - low > GAP]
        fresh = self._fetal.fresh(track.peaks, start, gaps)
        refined = refine(inference.residual, history.origin, track.template, fresh)
        self.tracked = self.fetal_beats + self._fetal.fresh(refined, start, gaps)
        fetal = BeatSeries(self.tracked, gaps, holes)
        mother = history.mother
        found = map(RPeak, (mother.beats + history.origin).tolist(), mother.confidences.tolist())
        maternal = BeatSeries(self._maternal.settled + self._maternal.fresh(found, start, gaps), gaps)

        gate: FetalGate | SteadyGate
        if track.steady and mother.matcher and not is_due(history.end, CHECK_TURN):
            gate = SteadyGate(fetal, self._last)
        else:
            fit = inference.proven and not is_too_broad(history, inference.residual, self.tracked)
            check = check_signal(history, inference.whitened, fetal) if fit else UNCHECKED
            gate = FetalGate(
                fetal,
                maternal,
                check,
                track.passed_over,
                history.end,
                self._calibration,
                start,
                self._last.trusted,
            )
        self._last = gate.decide(fetal.closing(stop))
        if not track.steady or is_due(history.end, CONTACT_TURN) or has_changed(history, self._contact):
            levels, self._contact = assess_contact(history, stop)
            self._explainer.assess(levels, self._contact, stop)

        rows = {position: maternal.closing(position) for position in range(-(-start // ROW) * ROW, stop, ROW)}
        maternal_rates = {closing: maternal_rate(maternal, closing) for closing in set(rows.values())}
        ended = stop != history.end - LOOK_AHEAD  # then what follows is padding, and no lost signal
        outages = [gap for gap in gaps if not ended or gap[0] < stop - GAP]
        rates = []
        for position, closing in rows.items():
            time_s, decision = position / RATE_HZ, gate.decide(fetal.closing(position))
            # A convincing lock means one heart was found twice, and it may as well be the fetus's.
            if decision.locked or decision.trusted:
                self._locked_until = position + LOCK_HOLD * decision.locked
            maternal_bpm = None if position < self._locked_until else maternal_rates[closing]
            if decision.trusted:
                self._explainer.note_rate(position)
                rates.append(
                    Rate(time_s, decision.bpm, maternal_bpm, decision.quality, None, decision.irregular)
                )
            else:
                reason = self._explainer.explain(history, outages, decision, position)
                rates.append(Rate(time_s, None, maternal_bpm, decision.quality, reason))
            if self.observe:
                self.observe(time_s, decision)

        heard = [n for n in range(fetal.closing(start), fetal.closing(stop) + 1) if gate.decide(n).heard]
        trace, average = self._drawer.draw(history, inference, fetal, heard, slice(start, stop), track.steady)
        beats = self._settle(fetal, maternal, gate, stop)
        self._fetal.forget(history.end)
        self._maternal.forget(history.end)
        return Results(beats, tuple(rates), (trace,), average, self._contact)

    def _settle(
        self, fetal: BeatSeries, maternal: BeatSeries, gate: FetalGate | SteadyGate, stop: int
    ) -> tuple[Beat, ...]:
        beats = []
        for number in self._fetal.due(fetal, stop):
            trusted = gate.decide(number).trusted or gate.decide(number + 1).trusted
            reliable = trusted and fetal.peaks[number].confidence >= SEEN_CONFIDENCE
            beats.append(self._fetal.settle(fetal, number, reliable))
        for number in self._maternal.due(maternal, stop):
            reliable = maternal.peaks[number].confidence >= MATERNAL_CONFIDENCE
            beats.append(self._maternal.settle(maternal, number, reliable))
        return tuple(sorted(beats, key=lambda beat: beat.time_s))
