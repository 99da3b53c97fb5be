"""The gate's decisions as rows of rates, each with the mother's rate, and with a reason if need be."""

from collections.abc import Callable
from dataclasses import replace

from edge.engine.beats import BeatSeries
from edge.engine.maternal.history import History, ReportSpan
from edge.engine.quality.gate import Gate, RateDecision
from edge.engine.quality.maternal import maternal_rate
from edge.engine.quality.reasons import Explainer
from edge.engine.timing import GAP, LOOK_AHEAD
from edge.results import RATE_HZ, ROW_S, Rate

ROW = round(ROW_S * RATE_HZ)
LOCK_HOLD = 5 * RATE_HZ  # a lock wavers, and between its moments the one heart may still be the fetus's


class RateRows:
    def __init__(self, explainer: Explainer) -> None:
        self._explainer = explainer
        self._locked_until = 0
        self.observe: Callable[[float, RateDecision], None] | None = None
        """Told the time and decision of every row; this is how the quality figure is calibrated."""

    def make(
        self, history: History, span: ReportSpan, maternal: BeatSeries, gates: list[Gate]
    ) -> tuple[Rate, ...]:
        start, stop = span.start, span.stop
        rows = {
            position: maternal.next_beat(position) for position in range(-(-start // ROW) * ROW, stop, ROW)
        }
        maternal_rates = {number: maternal_rate(maternal, number) for number in set(rows.values())}
        ended = stop != history.end - LOOK_AHEAD  # then what follows is padding, and no lost signal
        outages = [gap for gap in span.gaps if not ended or gap[0] < stop - GAP]
        rates = []
        for position, number in rows.items():
            time_s, decision = position / RATE_HZ, gates[0].at(position)
            # A convincing lock means one heart was found twice, and it may as well be the fetus's.
            if decision.locked or decision.trusted:
                self._locked_until = position + LOCK_HOLD * decision.locked
            maternal_bpm = None if position < self._locked_until else maternal_rates[number]
            if decision.rule is None:
                self._explainer.note_rate(position)
                rate = Rate(time_s, decision.bpm, maternal_bpm, decision.quality, None, decision.irregular)
            else:
                reason = self._explainer.explain(
                    history, outages, decision, position, bool(maternal_rates[number])
                )
                rate = Rate(time_s, None, maternal_bpm, decision.quality, reason, rule=decision.rule.name)
            if len(gates) > 1 and (other := gates[1].at(position)).trusted:
                rate = replace(rate, second_bpm=other.bpm)
            rates.append(rate)
            if self.observe:
                self.observe(time_s, decision)
        return tuple(rates)
