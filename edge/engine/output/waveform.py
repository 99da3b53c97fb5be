"""The fetal waveform that is reported: the averaged beat fitted to each beat, or an odd beat as measured."""

import math
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import cut, lay, middle
from edge.dsp.sliding import banded, slide
from edge.engine.beats import BeatSeries, likely_positions
from edge.engine.combining.inference import Inference
from edge.engine.maternal.cancel import NOISE_SPAN
from edge.engine.maternal.history import History, ReportSpan
from edge.engine.output.average import (
    AFTER,
    BEFORE,
    FADE,
    MIN_AVERAGED_BEATS,
    OFFSETS,
    QRS_PART,
    average_beat,
)
from edge.engine.quality.gate import Gate
from edge.engine.timing import Pace
from edge.models.extractor import WINDOW
from edge.results import AverageBeat, Trace
from firmware_bridge.blocks import Flags, Floats, Indices

MODEL_SHARE = 0.2  # of a waveform that is QRS only; the rest is the averaged beat, fitted to each beat
DRAWN_CONFIDENCE = 0.1  # a beat with less was only put where one was due
SIZE_CHANGE = 0.1  # how much a beat is expected to differ from the average, which steadies its fit in noise
OWN_SHAPE_REACH = 45  # 90 ms: a ventricular beat
OWN_SHAPE_DEPARTURE = (2.5, 5.0)  # times the usual: a beat is drawn as measured in part, and wholly
ON_TIME, ON_TIME_DEPARTURE = 0.06, 4.0  # a beat within this share of its due time must depart so much more
OWN_SHAPE_WINDOW = np.clip(
    (OWN_SHAPE_REACH - np.abs(np.arange(-OWN_SHAPE_REACH, OWN_SHAPE_REACH + 1))) / 12, 0, 1
)

SMOOTHING = np.hanning(21) / np.hanning(21).sum()  # keeps P and T waves; drops most noise
_SMOOTHING = banded(SMOOTHING)
_OWN_SHAPE = slice(BEFORE - OWN_SHAPE_REACH, BEFORE + OWN_SHAPE_REACH + 1)


class _UsualBeat(NamedTuple):
    average: AverageBeat
    shape: Floats
    """As it is drawn."""
    slope: Floats
    qrs: Floats
    departure: float
    """The energy by which a beat usually differs from the average."""
    maternal_leftover: float
    """And that which is usually left of her QRS."""

    @classmethod
    def learn(cls, history: History, residual: Floats, fetal: BeatSeries) -> "_UsualBeat | None":
        average = average_beat(residual, likely_positions(fetal.peaks) - history.origin)
        if average is None:
            return None
        samples, centres = average.samples, np.floor(_drawn(fetal, history.origin)).astype(int)
        # At a fast rate the average holds its neighbours' QRS, so each beat keeps to its share of the cycle.
        latest = centres[-2 * MIN_AVERAGED_BEATS :]
        cycle = min(1.0, float(middle(latest[1:] - latest[:-1])) / (BEFORE + AFTER))
        shape = np.interp(OFFSETS / cycle, OFFSETS, FADE) * (
            QRS_PART * samples + (1 - QRS_PART) * slide(samples, _SMOOTHING)
        )
        slope = np.concatenate(
            [shape[1:2] - shape[:1], (shape[2:] - shape[:-2]) / 2, shape[-1:] - shape[-2:-1]]
        )

        def usual_energy(beats: Indices, expected: Floats | float) -> float:
            pieces = cut(residual[None], beats, OWN_SHAPE_REACH, OWN_SHAPE_REACH + 1, 0)[:, 0]
            return float(middle(_energies(pieces - expected))) if len(beats) else 0.0

        return cls(
            average,
            shape,
            slope,
            QRS_PART * (shape - shape @ QRS_PART / QRS_PART.sum()),
            usual_energy(centres, samples[_OWN_SHAPE]) + 1e-60,
            usual_energy(history.mother.beats, 0.0),
        )

    def draw(
        self, history: History, residual: Floats, fetal: BeatSeries, span: slice, model: Floats
    ) -> Floats:
        """Over a span of the history, for which `model` is the model's own waveform."""
        waveform = MODEL_SHARE * model
        near = _drawn(fetal, history.origin, span.start - AFTER, span.stop + BEFORE)
        if not len(near):
            return waveform
        centres = np.floor(near).astype(int)
        pieces = cut(residual[None], centres, BEFORE, AFTER, 0)[:, 0]
        beats = self.shape - (near - centres - 0.5)[:, None] * self.slope
        departures = pieces - beats
        noise = NOISE_SPAN / len(self.shape) / SIZE_CHANGE**2 * np.vecdot(departures, departures)
        sizes = 1 + departures @ self.qrs / (self.qrs @ self.qrs + noise + 1e-60)
        lay(waveform, beats * ((1 - MODEL_SHARE) * sizes)[:, None], centres - span.start, BEFORE)

        energies = _energies(pieces[:, _OWN_SHAPE] - self.average.samples[_OWN_SHAPE])
        low, high = OWN_SHAPE_DEPARTURE
        if energies.max() <= low * self.departure:
            return waveform
        apart = np.abs(centres[:, None] - history.mother.beats).min(axis=1, initial=WINDOW)
        usual = self.departure + self.maternal_leftover * (apart < 2 * OWN_SHAPE_REACH)
        # An ectopic beat comes early. One that is on time and looks odd more likely has an artefact on it.
        usual *= np.where(
            [_is_on_time(fetal, history.origin + centre) for centre in near], ON_TIME_DEPARTURE, 1
        )
        shares = ((energies / usual - low) / (high - low)).clip(0, 1)
        measured = np.zeros(len(waveform))
        lay(measured, shares[:, None] * OWN_SHAPE_WINDOW, centres - span.start, OWN_SHAPE_REACH)
        return waveform + np.minimum(measured, 1) * (residual[span] - waveform)


class Drawer:
    def __init__(self) -> None:
        self._usual: _UsualBeat | None = None
        self._weights: list[float] = []

    def draw(
        self, history: History, reported: ReportSpan, inference: Inference, gate: Gate, pace: Pace
    ) -> tuple[Trace, AverageBeat | None]:
        """The fetal waveform is drawn only about the intervals that the gate has heard."""
        start, stop, fetal = reported.start, reported.stop, gate.fetal
        heard = [n for n in range(fetal.next_beat(start), fetal.next_beat(stop) + 1) if gate.decide(n).heard]
        span = slice(start - history.origin, stop - history.origin)
        mask = _heard_mask(fetal, heard, start, stop)
        rows = np.zeros((3, stop - start), dtype=np.float32)
        rows[0], rows[2] = inference.lead[span], inference.residual[span]
        if not heard:
            self._usual = None
        else:
            weights = inference.weights.tolist()
            if pace.averages_beat or not self._usual or weights != self._weights:
                self._weights = weights
                self._usual = _UsualBeat.learn(history, inference.residual, fetal)
            waveform = inference.extraction.waveform[
                start - history.end + WINDOW : stop - history.end + WINDOW
            ]
            if self._usual and inference.extraction.qrs_only:
                waveform = self._usual.draw(history, inference.residual, fetal, span, waveform)
            rows[1] = waveform * mask
        if np.count_nonzero(missing := history.missing[:, span]):
            silent = missing[inference.weights != 0].all(axis=0)
            rows[:, silent], mask[silent] = np.nan, False
        return Trace(start, rows[0], rows[1], mask, rows[2]), self._usual.average if self._usual else None


def _drawn(fetal: BeatSeries, origin: int, low: float = -math.inf, high: float = math.inf) -> Floats:
    """The beats to draw between two positions in the history, plus a half, so that flooring rounds them."""
    peaks = fetal.peaks[fetal.next_beat(origin + low) : fetal.next_beat(origin + high)]
    return np.array([peak.position - origin + 0.5 for peak in peaks if peak.confidence >= DRAWN_CONFIDENCE])


def _is_on_time(fetal: BeatSeries, position: float) -> bool:
    number = fetal.next_beat(position) - 1
    interval, before = fetal.interval(number), fetal.interval(number - 1)
    return bool(interval and before and abs(interval / before - 1) < ON_TIME)


def _energies(departures: Floats) -> Floats:
    departures = departures - departures.sum(axis=1, keepdims=True) / departures.shape[1]
    return (departures * departures) @ OWN_SHAPE_WINDOW


def _heard_mask(fetal: BeatSeries, heard: list[int], start: int, stop: int) -> Flags:
    """True over each heard interval, and for the P and T waves of its two beats."""
    mask = np.zeros(stop - start, dtype=bool)
    for number in heard:
        low = fetal.positions[number - 1] - BEFORE
        high = fetal.positions[number] + AFTER if number < len(fetal.peaks) else stop
        mask[max(0, round(low) - start) : max(0, round(high) - start)] = True
    return mask
