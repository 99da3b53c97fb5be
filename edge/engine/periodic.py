"""The measurements that are made every ten seconds, not at every step: lead figures, uterine activity
and the shape of the beat. They read what the steps found, and change none of it.
"""

import math
from dataclasses import replace

import numpy as np

from edge.engine.leads.figures import LeadMeter
from edge.engine.maternal.history import History
from edge.engine.morphology.meter import MARGIN_S, ShapeMeter
from edge.engine.timing import STEP
from edge.engine.uterine.activity import UterineMeter
from edge.engine.uterine.contractions import ContractionFinder
from edge.results import LEAD_ROW_S, RATE_HZ, Results
from firmware_bridge.blocks import Floats, StreamInfo

PERIOD = LEAD_ROW_S * RATE_HZ
SETTLING = MARGIN_S * STEP  # after this long, a period's beats are final and its maternal beats cancelled
SHORTEST = 2 * RATE_HZ  # a stream's last period gets no lead figures if it is shorter
HEARS_FETUS = 3.0  # its QRS over the noise: such a lead is on the skin, however small the mother is there


class PeriodicMeasurements:
    def __init__(self, info: StreamInfo) -> None:
        self._leads = LeadMeter(info.rate_hz)
        self._uterine = UterineMeter(info.leads, info.calibrated)
        self._contractions = ContractionFinder()
        self._shape = ShapeMeter(info.rate_hz)
        self._raw: list[Floats] = []
        self._before: list[Floats] = [np.full((info.leads, math.ceil(MARGIN_S * info.rate_hz)), np.nan)]
        self._start = 0

    def add_raw(self, second: Floats) -> None:
        self._raw.append(second)

    def extend(self, results: Results, history: History, weights: Floats, stop: int | None) -> Results:
        """A step's results, with the measurements that are due. The last step gives the stream's `stop`."""
        self._leads.add(results, weights)
        self._shape.add(results)
        while self._start < stop if stop else self._start + PERIOD + SETTLING <= history.end:
            results = self._measure(results, history, min(self._start + PERIOD, stop or history.end))
        if stop:
            uterine = (*results.uterine, *self._uterine.flush(stop / RATE_HZ))
            averages = (*results.morphology, *self._shape.close())
            results = replace(results, uterine=uterine, morphology=averages)
        if results.uterine:
            results = replace(results, contractions=tuple(self._contractions.push(results.uterine)))
        if results.average_beat and self._shape.qrs_ms:
            beat = replace(results.average_beat, qrs_width_ms=self._shape.qrs_ms)
            results = replace(results, average_beat=beat)
        return results

    def _measure(self, results: Results, history: History, stop: int) -> Results:
        start, self._start = self._start, self._start + PERIOD
        seconds, self._raw = self._raw[: LEAD_ROW_S + MARGIN_S], self._raw[LEAD_ROW_S:]
        seconds += [np.full_like(seconds[0], np.nan) for _ in range(LEAD_ROW_S + MARGIN_S - len(seconds))]
        span = slice(start - history.origin, stop - history.origin)
        residual, missing = history.residual[:, span], history.missing[:, span]
        if short := start + PERIOD - stop:
            residual = np.pad(residual, ((0, 0), (0, short)))
            missing = np.pad(missing, ((0, 0), (0, short)), constant_values=True)
        raw, wider = np.hstack(seconds[:LEAD_ROW_S]), np.hstack(self._before + seconds)
        self._before = seconds[LEAD_ROW_S - MARGIN_S : LEAD_ROW_S]
        figures = self._leads.measure(history, raw, start, stop) if stop - start >= SHORTEST else []
        if figures:  # the noise of a loose lead would in time pass for the wearer's usual level
            loose = [lead.state == "noisy" and (lead.fetal_to_noise or 0) < HEARS_FETUS for lead in figures]
            missing = missing | np.array(loose)[:, None]
        uterine = self._uterine.push(raw, residual, missing)
        averages = self._shape.measure(history, wider, self._uterine.unfiltered, start, stop)
        return replace(
            results,
            lead_figures=(*results.lead_figures, *figures),
            uterine=(*results.uterine, *uterine),
            morphology=(*results.morphology, *averages),
        )
