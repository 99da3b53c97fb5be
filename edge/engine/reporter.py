"""Tracked beats to results: settle the beats of one more stretch, judge it, and draw it."""

from collections.abc import Callable

from edge.engine.contact import assess_contact, explain
from edge.engine.judge import MATERNAL_CONFIDENCE, Verdict, judge_fetal, judge_maternal
from edge.engine.ledger import Ledger
from edge.engine.pulse import Pulse, Tick
from edge.engine.recent import Hearing, Recent, chance
from edge.engine.refine import refine
from edge.engine.waveform import draw
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ, ROW_S, Beat, Rate, Reason, Results

ROW = round(ROW_S * RATE_HZ)
FETAL_REFRACTORY = 105  # a little under the tracker's shortest interval, as refining moves both beats
MATERNAL_REFRACTORY = 125
RELIABLE_CONFIDENCE = 0.25  # a beat under this was placed by rhythm, so its time is not measured


class Reporter:
    def __init__(self) -> None:
        self._fetal = Ledger("fetal", FETAL_REFRACTORY)
        self._maternal = Ledger("maternal", MATERNAL_REFRACTORY)
        self._done = 0
        self.observe: Callable[[float, Verdict], None] | None = None
        """Told the time and verdict of every row; this is how the quality figure is calibrated."""

    @property
    def fetal_beats(self) -> list[Tick]:
        """The latest that are final."""
        return self._fetal.settled

    def report(self, recent: Recent, hearing: Hearing, path: list[int], stop: int) -> Results:
        """Everything from where the last report ended up to the stream position `stop`."""
        start, self._done = self._done, stop
        gaps = recent.gaps()
        confidences = chance(hearing.extraction.logits[path]).tolist()
        ours = map(Tick, [place + recent.end - WINDOW for place in path], confidences)
        refined = refine(
            hearing.residual, recent.origin, self.fetal_beats, self._fetal.fresh(ours, start, gaps)
        )
        fetal = Pulse(self.fetal_beats + self._fetal.fresh(refined, start, gaps), gaps)
        hers = map(Tick, (recent.mother.beats + recent.origin).tolist(), recent.mother.confidences.tolist())
        maternal = Pulse(self._maternal.settled + self._maternal.fresh(hers, start, gaps), gaps)
        verdicts: dict[int, Verdict] = {}

        def verdict(closing: int) -> Verdict:
            if closing not in verdicts:
                verdicts[closing] = judge_fetal(fetal, maternal, closing)
            return verdicts[closing]

        contact = assess_contact(recent, stop)
        rows = {place: maternal.closing(place) for place in range(-(-start // ROW) * ROW, stop, ROW)}
        her_rates = {closing: judge_maternal(maternal, closing) for closing in set(rows.values())}
        rates = []
        for place, her_closing in rows.items():
            found = verdict(fetal.closing(place))
            reason = None
            if not found.trusted:
                reason = Reason.MATERNAL_PULSE if found.locked else explain(recent, gaps, contact, place)
            # A convincing lock means one heart was found twice, and it may as well be the fetus's.
            her_bpm = None if found.locked else her_rates[her_closing]
            rates.append(Rate(place / RATE_HZ, None if reason else found.bpm, her_bpm, found.quality, reason))
            if self.observe:
                self.observe(place / RATE_HZ, found)

        trusted = [n for n in range(fetal.closing(start), fetal.closing(stop) + 1) if verdict(n).trusted]
        trace, average = draw(recent, hearing, fetal, trusted, start, stop)
        beats = self._settle(fetal, maternal, verdict, stop)
        self._fetal.forget(recent.end)
        self._maternal.forget(recent.end)
        return Results(beats, tuple(rates), (trace,), average, contact)

    def _settle(
        self, fetal: Pulse, maternal: Pulse, verdict: Callable[[int], Verdict], stop: int
    ) -> tuple[Beat, ...]:
        beats = []
        for number in self._fetal.due(fetal, stop):
            heard = verdict(number).trusted or verdict(number + 1).trusted
            reliable = heard and fetal.ticks[number].confidence >= RELIABLE_CONFIDENCE
            beats.append(self._fetal.settle(fetal, number, reliable))
        for number in self._maternal.due(maternal, stop):
            reliable = maternal.ticks[number].confidence >= MATERNAL_CONFIDENCE
            beats.append(self._maternal.settle(maternal, number, reliable))
        return tuple(sorted(beats, key=lambda beat: beat.time_s))
