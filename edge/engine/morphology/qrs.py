"""Where the QRS of an average starts and ends, and whether the recorder's filters have widened it."""

import numpy as np

from edge.dsp.sliding import banded, slide
from edge.engine.morphology.batches import R_INDEX, SAMPLE_MS, Pool
from edge.morphology import Unmeasured
from firmware_bridge.blocks import MAINS_HZ, Floats

REACH = 64  # samples on either side of the R peak
QRS_EDGE = 0.07  # of the steepest slope: the QRS lasts while its slope is mostly above this
STEEP_EDGE = 0.2  # above a filter's ringing, so it finds the start for PR and QT even then
MAX_TAIL_MS = 20.0  # between the ends that the two find; a longer tail may be a filter's
FURTHEST_MS = (-80, 110)  # from the R peak; an edge beyond these is no QRS's
NOISE_MARGIN = 1.5
MAX_CREDIT = 3.0  # a steep sample makes up for two flat ones, which carries the QRS across its peaks
OUTWARD_MS = (2.0, 4.0)  # the cardiologists' marks lie this far further out: always, and divided by the leads
MIN_STEEPNESS = 12.0  # the steepest slope over the noise
# A notch leaves the beat weak at mains, against 12 Hz to either side; and it does so by ringing, which
# cancels much of the power that the steep part of the QRS has there. A deep dip needs no such proof.
NOTCHED, CANCELLED, DEEPLY_NOTCHED = 0.65, 0.6, 0.1
LOW_PASSED = 0.015  # the power at 70 Hz over that at 25 Hz, both in the QRS and in the noise

_SLOPE = banded(np.array([-1, -2, -1, 0, 1, 2, 1.0]))
_NEAR = slice(R_INDEX - REACH, R_INDEX + REACH + 1)


def find_qrs(pool: Pool) -> tuple[Floats | None, Unmeasured | None]:
    """The start and end in each of the pool's means, in ms from the R peak, and what spoils the width."""
    slopes, errors = (slide(signal, _SLOPE)[..., _NEAR] for signal in (pool.means, pool.errors))
    variances = (errors**2).sum(axis=0).mean(axis=1, keepdims=True) + 1e-60
    powers = (slopes**2 / variances).mean(axis=1) - 1
    powers[1:] -= 1  # a half has twice the noise
    steepness = np.sqrt(powers.clip(0))
    top = REACH // 2 + int(steepness[0, REACH // 2 : -REACH // 2].argmax())
    if steepness[0, top] < MIN_STEEPNESS:
        return None, Unmeasured.IN_NOISE

    def edges_ms(share: float) -> Floats:
        credits = np.minimum(steepness / max(share * steepness[0, top], NOISE_MARGIN), MAX_CREDIT) - 1
        reaches = np.array([credits[:, top::way].cumsum(axis=1).argmax(axis=1) for way in (-1, 1)]).T
        outward_ms = reaches * SAMPLE_MS + OUTWARD_MS[0] + OUTWARD_MS[1] / len(variances)
        return (top - REACH) * SAMPLE_MS + outward_ms * (-1, 1)

    whole_ms, steep_ms = edges_ms(QRS_EDGE), edges_ms(STEEP_EDGE)
    fault = _filter_fault(pool, 1 / variances[:, 0], *steep_ms[0])
    found_ms = steep_ms if fault else whole_ms
    before_ms, after_ms = np.abs(found_ms[0] - steep_ms[0])
    if before_ms > MAX_TAIL_MS or not FURTHEST_MS[0] < found_ms[0, 0] < 0 < found_ms[0, 1] < FURTHEST_MS[1]:
        return None, fault or Unmeasured.NO_CLEAR_EDGE
    return found_ms, Unmeasured.NO_CLEAR_EDGE if after_ms > MAX_TAIL_MS else fault


def _filter_fault(pool: Pool, weights: Floats, start_ms: float, end_ms: float) -> Unmeasured | None:
    times_ms = np.arange(-REACH, REACH + 1) * SAMPLE_MS
    whole = np.hanning(len(times_ms))
    steep = np.interp(times_ms, (start_ms - 6, start_ms, end_ms - 6, end_ms), (0, 1, 1, 0))

    def power(signal: Floats, window: Floats, *tones_hz: float) -> Floats:
        tones = np.exp(2j * np.pi * np.outer(times_ms / 1000, tones_hz)) * window[:, None]
        return weights @ (np.abs(signal[..., _NEAR] @ tones) ** 2).sum(axis=0)

    spectra = (power(signal, whole, 25, 70) for signal in (pool.means[:1], pool.errors))
    if all(high < LOW_PASSED * low for low, high in spectra):
        return Unmeasured.NARROW_BAND
    slopes = np.gradient(pool.means[:1], axis=2)
    for mains_hz in MAINS_HZ:
        below, at, above = power(slopes, whole, mains_hz - 12, mains_hz, mains_hz + 12)
        rings = at < CANCELLED * power(slopes, steep, mains_hz)[0]
        if at < (NOTCHED if rings else DEEPLY_NOTCHED) * np.sqrt(below * above):
            return Unmeasured.RINGING
    return None
