"""Gathers what the steps found, and makes a row of figures for each lead from it."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from edge.engine.leads.mains import mains_rms
from edge.engine.leads.sizes import fetal_size, maternal_size, noise_rms
from edge.engine.maternal.history import History
from edge.results import RATE_HZ, Beat, Contact, Heart, LeadFigures, Results
from firmware_bridge.blocks import Floats, Indices


class _Step(NamedTuple):
    time_s: float
    contact: tuple[Contact, ...]
    weights: Floats


class LeadMeter:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._beats: list[Beat] = []
        self._steps: list[_Step] = []

    def add(self, results: Results, weights: Floats) -> None:
        self._beats += results.beats
        if results.rates:
            self._steps.append(_Step(results.rates[-1].time_s, results.contact, weights))

    def measure(self, history: History, raw: Floats, start: int, stop: int) -> list[LeadFigures]:
        """Between two stream positions, of which `raw` holds the source's samples."""
        steps = [step for step in self._steps if step.time_s < stop / RATE_HZ] or self._steps
        if not steps:
            return []
        span = slice(start - history.origin, stop - history.origin)
        missing, residual = history.missing[:, span], history.residual[:, span]
        fetal_beats, maternal_beats = (self._reliable(heart, start, stop) for heart in ("fetal", "maternal"))
        fetal = fetal_size(residual, missing, fetal_beats, maternal_beats)
        maternal = maternal_size(history.leads[:, span], missing, maternal_beats)
        noise = noise_rms(residual, missing, fetal_beats, maternal_beats)
        sizes = np.array([fetal, maternal, noise, mains_rms(raw, self._rate_hz)]).T.tolist()
        weights = np.abs([step.weights for step in steps]).astype(float)
        shares = (weights / (weights.sum(axis=1, keepdims=True) + 1e-60)).mean(axis=0).tolist()
        self._beats = [beat for beat in self._beats if beat.time_s >= stop / RATE_HZ]
        self._steps = self._steps[len(steps) :]

        timers = [timer for timer in history.timers if timer.confirmed and timer.sizes.any()]
        timer = max(timers, key=lambda timer: timer.sizes.max(), default=None)
        rows = []
        for lead, (values, share) in enumerate(zip(sizes, shares, strict=True)):
            [(state, _)] = Counter(step.contact[lead].state for step in steps).most_common(1)
            known = [None if math.isnan(value) else value for value in values]
            figures = [] if state == "off" else [*known, share]
            if figures and timer:
                figures += [float(timer.sizes[lead]), timer.period / RATE_HZ]
            rows.append(LeadFigures(start / RATE_HZ, lead, state, *figures))
        return rows

    def _reliable(self, heart: Heart, start: int, stop: int) -> Indices:
        """That heart's reliable beats, as positions from `start`."""
        times_s = np.array([beat.time_s for beat in self._beats if beat.heart == heart and beat.reliable])
        positions = np.rint(times_s * RATE_HZ).astype(np.int64)
        return (positions[positions < stop] - start).astype(int)
