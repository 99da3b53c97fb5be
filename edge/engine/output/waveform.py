"""The fetal waveform that is reported, and the running averaged beat."""

import numpy as np

from edge.dsp.arrays import cut, lay, middle, trimmed_mean, zero_gaps
from edge.dsp.sliding import banded, slide
from edge.engine.beats import BeatSeries, likely_positions
from edge.engine.combining.inference import Inference
from edge.engine.conditioning.filtering import FILTER_WINDOW, HALF_TAPS, MAINS_HZ
from edge.engine.history import History
from edge.engine.maternal.cancel import NOISE_SPAN
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ, AverageBeat, Trace
from firmware_bridge.blocks import Flags, Floats, Indices

BEFORE, AFTER = round(0.16 * RATE_HZ), round(0.26 * RATE_HZ)  # P wave to T wave
MIN_BEATS = 5
QRS_REACH = round(0.05 * RATE_HZ)
QRS_EDGE = 0.12  # of the steepest slope: the QRS lasts while the slope keeps coming back above this
NOISE_MARGIN = 3.0
PAUSE = 5  # samples for which the slope may stay low, as it does on each peak, without ending the QRS
MODEL_SHARE = 0.2  # of a waveform that is QRS only; the rest is the averaged beat, fitted to each beat
DRAWN_CONFIDENCE = 0.1  # a beat with less was only put where one was due
SIZE_CHANGE = 0.1  # how much a beat is expected to differ from the average, which steadies its fit in noise
OWN_SHAPE_REACH = 45  # 90 ms: a ventricular beat
OWN_SHAPE_DEPARTURE = (2.5, 5.0)  # times the usual: a beat is drawn as measured in part, and wholly
OWN_SHAPE_WINDOW = np.clip(
    (OWN_SHAPE_REACH - np.abs(np.arange(-OWN_SHAPE_REACH, OWN_SHAPE_REACH + 1))) / 12, 0, 1
)

_OFFSETS = np.arange(-BEFORE, AFTER)
QRS_PART = np.clip((22 - np.abs(_OFFSETS)) / 8, 0, 1)  # all of 28 ms on either side, fading out by 44 ms
SMOOTHING = np.hanning(21) / np.hanning(21).sum()  # keeps P and T waves; drops most noise
_SMOOTHING = banded(SMOOTHING)
FADE = np.clip(np.minimum(_OFFSETS + BEFORE, AFTER - 1 - _OFFSETS) / 15, 0, 1)


def _ringing() -> tuple[Floats, Floats]:
    """How the mains notches ring about a QRS, and the matrix that measures it where there is no QRS."""
    angles = 2 * np.pi * np.outer(MAINS_HZ, _OFFSETS) / RATE_HZ
    shapes = np.concatenate([np.sin(angles), np.cos(angles)]) * FILTER_WINDOW[HALF_TAPS + _OFFSETS]
    flanks = shapes * (1 - QRS_PART) * FADE
    return shapes, np.linalg.solve(flanks @ shapes.T, flanks)


RINGING, RINGING_FIT = _ringing()


def average_beat(residual: Floats, beats: Indices) -> AverageBeat | None:
    """The trimmed mean of one lead's residual around the given positions."""
    if len(beats) < MIN_BEATS:
        return None
    samples = trimmed_mean(cut(residual[None], beats, BEFORE, AFTER))[0]
    samples = samples - RINGING_FIT @ samples @ RINGING  # which gives the QRS back what the notches took
    return AverageBeat(samples, BEFORE, qrs_width_ms(samples, BEFORE), len(beats))


def qrs_width_ms(samples: Floats, r_index: int) -> float:
    """From the first to the last steep slope around the R peak."""
    slopes = np.abs(samples[1:] - samples[:-1])
    near = slopes[r_index - QRS_REACH : r_index + QRS_REACH].tolist()
    steepest = max(near)
    floor = max(QRS_EDGE * steepest, min(NOISE_MARGIN * float(middle(slopes)), steepest / 2))
    first = last = near.index(steepest)
    for at in range(first - 1, -1, -1):
        if first - at <= PAUSE and near[at] >= floor:
            first = at
    for at in range(last + 1, len(near)):
        if at - last <= PAUSE and near[at] >= floor:
            last = at
    return (last + 1 - first) * 1000 / RATE_HZ


def draw(
    history: History, inference: Inference, fetal: BeatSeries, heard: list[int], start: int, stop: int
) -> tuple[Trace, AverageBeat | None]:
    """The stretch from `start` to `stop`. The fetal waveform is drawn only about the `heard` intervals."""
    span = slice(start - history.origin, stop - history.origin)
    waveform: Floats = np.zeros(stop - start)
    mask = _heard_mask(fetal, heard, start, stop)
    average = None
    if heard:
        waveform = inference.extraction.waveform[start - history.end + WINDOW : stop - history.end + WINDOW]
        average = average_beat(inference.residual, likely_positions(fetal.peaks) - history.origin)
        if average and inference.extraction.qrs_only:
            drawn = [peak.position for peak in fetal.peaks if peak.confidence >= DRAWN_CONFIDENCE]
            positions = np.array(drawn) - history.origin
            fitted = _fitted(inference.residual, average.samples, positions, span)
            waveform = MODEL_SHARE * waveform + (1 - MODEL_SHARE) * fitted
            measured = _measured_share(
                inference.residual, average.samples, positions, history.mother.beats, span
            )
            waveform += measured * (inference.residual[span] - waveform)
        waveform = waveform * mask
    silent = history.missing[inference.weights != 0, span].all(axis=0)
    abdominal, fetal_ecg, residual = (
        np.where(silent, np.nan, row).astype(np.float32)
        for row in (inference.lead[span], waveform, inference.residual[span])
    )
    return Trace(start, abdominal, fetal_ecg, mask & ~silent, residual), average


def _measured_share(
    residual: Floats, average: Floats, positions: Floats, maternal: Indices, span: slice
) -> Floats:
    """From 0 to 1 over the span: 1 about a beat that differs from the average far more than the others do."""
    share = np.zeros(span.stop - span.start)
    centres = np.floor(positions + 0.5).astype(int)
    near = (centres > span.start - OWN_SHAPE_REACH) & (centres < span.stop + OWN_SHAPE_REACH)
    if not near.any():
        return share
    qrs = average[BEFORE - OWN_SHAPE_REACH : BEFORE + OWN_SHAPE_REACH + 1]

    def energies(beats: Indices, expected: Floats | float) -> Floats:
        pieces = cut(residual[None], beats, OWN_SHAPE_REACH, OWN_SHAPE_REACH + 1, 0)[:, 0] - expected
        pieces -= pieces.mean(axis=1, keepdims=True)
        return (pieces * pieces) @ OWN_SHAPE_WINDOW

    departures = energies(centres, qrs)
    usual = np.full(len(centres), float(middle(departures)) + 1e-60)
    if len(maternal):  # what is left of her QRS is no fetal shape
        under = np.abs(centres[:, None] - maternal).min(axis=1) < 2 * OWN_SHAPE_REACH
        usual[under] += float(middle(energies(maternal, 0.0)))
    low, high = OWN_SHAPE_DEPARTURE
    shares = ((departures / usual - low) / (high - low)).clip(0, 1)[near]
    lay(share, shares[:, None] * OWN_SHAPE_WINDOW, centres[near] - span.start, OWN_SHAPE_REACH)
    return np.minimum(share, 1)


def _fitted(residual: Floats, average: Floats, positions: Floats, span: slice) -> Floats:
    """The averaged beat at each of `positions` that touches the span, sized to fit the residual."""
    fitted = np.zeros(span.stop - span.start)
    near = positions[(positions > span.start - AFTER) & (positions < span.stop + BEFORE)]
    if not len(near) or len(positions) < 2:
        return fitted
    # At a fast rate the average holds its neighbours' QRS, so each beat keeps to its own share of the cycle.
    latest = positions[-2 * MIN_BEATS :]
    cycle = min(1.0, float(middle(latest[1:] - latest[:-1])) / (BEFORE + AFTER))
    fade = np.interp(_OFFSETS / cycle, _OFFSETS, FADE)
    shape = fade * (QRS_PART * average + (1 - QRS_PART) * slide(average, _SMOOTHING))
    centres = np.floor(near + 0.5).astype(int)
    slope = np.concatenate([shape[1:2] - shape[:1], (shape[2:] - shape[:-2]) / 2, shape[-1:] - shape[-2:-1]])
    beats = shape - (near - centres)[:, None] * slope
    departures = zero_gaps(cut(residual[None], centres, BEFORE, AFTER)[:, 0] - beats)
    qrs = QRS_PART * (shape - shape @ QRS_PART / QRS_PART.sum())
    noise = NOISE_SPAN / len(shape) / SIZE_CHANGE**2 * np.vecdot(departures, departures)
    sizes = 1 + departures @ qrs / (qrs @ qrs + noise + 1e-60)
    lay(fitted, beats * sizes[:, None], centres - span.start, BEFORE)
    return fitted


def _heard_mask(fetal: BeatSeries, heard: list[int], start: int, stop: int) -> Flags:
    """True over each heard interval, and for the P and T waves of its two beats."""
    mask = np.zeros(stop - start, dtype=bool)
    for closing in heard:
        low = fetal.positions[closing - 1] - BEFORE
        high = fetal.positions[closing] + AFTER if closing < len(fetal.peaks) else stop
        mask[max(0, round(low) - start) : max(0, round(high) - start)] = True
    return mask
