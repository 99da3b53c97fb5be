"""The measurements that are made every ten seconds, not at every step: lead figures and uterine activity.

They read what the steps found, and change none of it.
"""

from dataclasses import replace

import numpy as np

from edge.engine.leads.figures import LeadMeter
from edge.engine.maternal.history import History
from edge.engine.timing import STEP
from edge.engine.uterine.activity import UterineMeter
from edge.engine.uterine.contractions import ContractionFinder
from edge.results import LEAD_ROW_S, RATE_HZ, LeadFigures, Results, UterineActivity
from firmware_bridge.blocks import Floats, StreamInfo

PERIOD = LEAD_ROW_S * RATE_HZ
SETTLING = 2 * STEP  # after this long, a period's beats are final and its maternal beats cancelled
SHORTEST = 2 * RATE_HZ  # a stream's last period gets no lead figures if it is shorter


class PeriodicMeasurements:
    def __init__(self, info: StreamInfo) -> None:
        self._leads = LeadMeter(info.rate_hz)
        self._uterine = UterineMeter(info.leads, info.calibrated)
        self._contractions = ContractionFinder()
        self._raw: list[Floats] = []
        self._start = 0

    def add_raw(self, second: Floats) -> None:
        self._raw.append(second)

    def extend(self, results: Results, history: History, weights: Floats, stop: int | None) -> Results:
        """A step's results, with the measurements that are due. The last step gives the stream's `stop`."""
        self._leads.add(results, weights)
        if stop is None and history.end < self._start + PERIOD + SETTLING:
            return results
        figures, uterine = self._measure(history, min(self._start + PERIOD, stop or history.end))
        if stop is not None:
            while self._start < stop:
                more_figures, more_uterine = self._measure(history, min(self._start + PERIOD, stop))
                figures, uterine = figures + more_figures, uterine + more_uterine
            uterine += self._uterine.flush(stop / RATE_HZ)
        contractions = self._contractions.push(uterine)
        return replace(
            results, lead_figures=tuple(figures), uterine=tuple(uterine), contractions=tuple(contractions)
        )

    def _measure(self, history: History, stop: int) -> tuple[list[LeadFigures], list[UterineActivity]]:
        start, self._start = self._start, self._start + PERIOD
        seconds, self._raw = self._raw[:LEAD_ROW_S], self._raw[LEAD_ROW_S:]
        span = slice(start - history.origin, stop - history.origin)
        residual, missing = history.residual[:, span], history.missing[:, span]
        if short := start + PERIOD - stop:
            seconds += [np.full_like(seconds[0], np.nan)] * (LEAD_ROW_S - len(seconds))
            residual = np.pad(residual, ((0, 0), (0, short)))
            missing = np.pad(missing, ((0, 0), (0, short)), constant_values=True)
        raw = np.concatenate(seconds, axis=1)
        figures = self._leads.measure(history, raw, start, stop) if stop - start >= SHORTEST else []
        return figures, self._uterine.push(raw, residual, missing)
