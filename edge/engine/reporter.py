"""Tracked beats to results: settle the beats of one more stretch, judge it, and draw it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from edge.engine.contact import assess_contact, explain
from edge.engine.judge import MATERNAL_CONFIDENCE, Verdict, judge_fetal, judge_maternal
from edge.engine.ledger import Ledger
from edge.engine.pulse import Pulse, Tick
from edge.engine.recent import Hearing, Recent, chance
from edge.engine.refine import refine
from edge.engine.spans import zero_gaps
from edge.engine.waveform import average_beat
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ, ROW_S, Rate, Reason, Results, Trace
from firmware_bridge.blocks import Floats, Indices

ROW = round(ROW_S * RATE_HZ)
FETAL_REFRACTORY = 105  # a little under the tracker's shortest interval, as refining moves both beats
MATERNAL_REFRACTORY = 125
RELIABLE_CONFIDENCE = 0.25  # a beat under this was placed by rhythm, so its time is not measured
LIKELY_CONFIDENCE = 0.5


class Reporter:
    def __init__(self) -> None:
        self._fetal = Ledger("fetal", FETAL_REFRACTORY)
        self._maternal = Ledger("maternal", MATERNAL_REFRACTORY)
        self._done = 0

    def likely_beats(self) -> Indices:
        """Stream positions of the latest confident fetal beats."""
        ticks = self._fetal.settled
        return np.array(
            [round(tick.place) for tick in ticks if tick.confidence > LIKELY_CONFIDENCE], dtype=int
        )

    def report(self, recent: Recent, hearing: Hearing, path: list[tuple[int, float]], stop: int) -> Results:
        """Everything from where the last report ended up to the stream position `stop`."""
        start, self._done = self._done, stop
        gaps = recent.gaps()
        fetal = Pulse(self._fetal.settled + self._fetal_candidates(recent, hearing, path, start, gaps), gaps)
        hers = map(Tick, (recent.mother.beats + recent.origin).tolist(), recent.mother.confidences.tolist())
        maternal = Pulse(self._maternal.settled + self._maternal.fresh(hers, start, gaps), gaps)
        verdict: Callable[[int], Verdict] = cache(lambda closing: judge_fetal(fetal, maternal, closing))

        beats = []
        for number in self._fetal.due(fetal, stop):
            heard = verdict(number).trusted or verdict(number + 1).trusted
            reliable = heard and fetal.ticks[number].confidence >= RELIABLE_CONFIDENCE
            beats.append(self._fetal.settle(fetal, number, reliable))
        for number in self._maternal.due(maternal, stop):
            reliable = maternal.ticks[number].confidence >= MATERNAL_CONFIDENCE
            beats.append(self._maternal.settle(maternal, number, reliable))

        contact = assess_contact(recent, stop)
        rates = []
        for place in range(-(-start // ROW) * ROW, stop, ROW):
            found = verdict(fetal.closing(place))
            reason = None
            if not found.trusted:
                reason = Reason.MATERNAL_PULSE if found.locked else explain(recent, gaps, contact, place)
            # A convincing lock means one heart was found twice, and it may as well be the fetus's.
            her_bpm = None if found.locked else judge_maternal(maternal, maternal.closing(place))
            rates.append(Rate(place / RATE_HZ, None if reason else found.bpm, her_bpm, found.quality, reason))

        heard_in = [n for n in range(fetal.closing(start), fetal.closing(stop) + 1) if verdict(n).trusted]
        trace = _trace(recent, hearing, start, stop, _gate(fetal, heard_in, start, stop))
        reliable_places = [round(tick.place) - recent.origin for tick in self._fetal.settled if tick.reliable]
        average = average_beat(hearing.residual, np.array(reliable_places, dtype=int)) if heard_in else None
        self._fetal.forget(recent.end)
        self._maternal.forget(recent.end)
        beats.sort(key=lambda beat: beat.time_s)
        return Results(tuple(beats), tuple(rates), (trace,), average, contact)

    def _fetal_candidates(
        self,
        recent: Recent,
        hearing: Hearing,
        path: list[tuple[int, float]],
        start: int,
        gaps: list[tuple[int, int]],
    ) -> list[Tick]:
        confidences = chance(np.array([logit for _, logit in path])).tolist()
        places = [place + recent.end - WINDOW for place, _ in path]
        fresh = self._fetal.fresh(map(Tick, places, confidences), start, gaps)
        return self._fetal.fresh(
            refine(hearing.residual, recent.origin, self._fetal.settled, fresh), start, gaps
        )


def _gate(fetal: Pulse, trusted: list[int], start: int, stop: int) -> Floats:
    """1 from half an interval before each trusted interval to half after it, and 0 elsewhere."""
    gate = np.zeros(stop - start, dtype=np.float32)
    for closing in trusted:
        low, high = fetal.ticks[closing - 1].place - start, fetal.ticks[closing].place - start
        half = (high - low) / 2
        gate[max(0, round(low - half)) : max(0, round(high + half))] = 1
    return gate


def _trace(recent: Recent, hearing: Hearing, start: int, stop: int, gate: Floats) -> Trace:
    span = slice(start - recent.origin, stop - recent.origin)
    in_window = slice(start - recent.end + WINDOW, stop - recent.end + WINDOW)
    silent = recent.missing[hearing.weights != 0, span].all(axis=0)
    fetal = gate * zero_gaps(hearing.extraction.waveform[in_window]).astype(np.float32)
    return Trace(start, np.where(silent, np.nan, hearing.lead[span]), np.where(silent, np.nan, fetal))
