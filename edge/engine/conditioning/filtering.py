"""Raw samples to filtered leads at the engine's rate.

The filter is a symmetric FIR run afresh on each stretch. So it shifts no beat, and a gap, a rail or an
offset leaves nothing behind once it has passed.
"""

import math

import numpy as np

from edge.dsp.arrays import runs
from edge.engine.conditioning.resample import reach, resample
from edge.results import RATE_HZ
from firmware_bridge.blocks import MAINS_HZ, Floats

LOW_HZ, HIGH_HZ = 3.0, 95.0  # the top edge also shuts out the harmonics of mains at 100 and 120 Hz
HALF_TAPS = 175  # 0.35 s of delay buys notches under 3 Hz wide
FLAT_S = 0.2  # no live electrode gives the very same value for this long
BRIDGED_S = 0.01  # a straight line across a hole this short is as good as the signal
# Under this share of the raw signal's range, the filter's output is its own rounding error, which can recur
# as steadily as a heart. A ramp or a pure mains tone gives nothing more.
ROUNDING = 1e-5
# Mains that saturates an input is a square wave, whose harmonics alias into a steady pulse. Its mean size is
# this share of its peak, where a sine's is 0.64, and it swings from rail to rail far more often than a heart
# beats.
SQUARE, SQUARE_SWINGS_HZ = 0.85, 60

FILTER_WINDOW = np.kaiser(2 * HALF_TAPS + 1, 4.5)


def _design_filter() -> Floats:
    times_s = np.arange(-HALF_TAPS, HALF_TAPS + 1) / RATE_HZ

    def low_pass(edge_hz: float) -> Floats:
        taps = np.sinc(2 * edge_hz * times_s) * FILTER_WINDOW
        return taps / taps.sum()

    taps = low_pass(HIGH_HZ) - low_pass(LOW_HZ)
    tones = np.cos(2 * np.pi * np.outer((0.0, *MAINS_HZ), times_s))
    notches = tones * FILTER_WINDOW
    return taps - np.linalg.solve(tones @ notches.T, tones @ taps) @ notches  # exact zeros at each tone


FILTER = _design_filter()


def raw_span(start: int, stop: int, rate_hz: float) -> tuple[int, int]:
    """The source samples from which engine samples `start` to `stop` are made."""
    spare = reach(rate_hz) + 1
    ratio = rate_hz / RATE_HZ
    return math.floor((start - HALF_TAPS) * ratio) - spare, math.ceil((stop + HALF_TAPS) * ratio) + spare


def condition(raw: Floats, rate_hz: float, start: int, stop: int) -> Floats:
    """Filter leads × samples covering `raw_span`. NaN goes in, and comes out, where there is no signal."""
    ratio = rate_hz / RATE_HZ
    origin = raw_span(start, stop, rate_hz)[0]
    filtered = np.full((len(raw), stop - start), np.nan, dtype=np.float32)
    for lead, out in zip(raw, filtered, strict=True):
        lead = _without_flats(lead, rate_hz)
        holes = runs(np.isnan(lead))
        if holes == [(0, len(lead))]:
            continue
        whole = _bridge(lead, rate_hz) if holes else lead - lead[0]
        even = resample(whole, rate_hz, (start - HALF_TAPS) * ratio - origin, len(out) + 2 * HALF_TAPS)
        out[:] = np.convolve(even, FILTER, mode="valid")
        if np.abs(out).max() < ROUNDING * np.abs(whole).max() or _is_square(lead, rate_hz):
            out[:] = np.nan
        for low, high in holes:
            if high - low > BRIDGED_S * rate_hz:
                first, last = (max(0, math.ceil((origin + edge) / ratio) - start) for edge in (low, high))
                out[first:last] = np.nan
    return filtered


def condition_whole(samples: Floats, rate_hz: float) -> Floats:
    """Filter a whole recording of samples × leads, as training does, into leads × samples."""
    stop = math.ceil(len(samples) * RATE_HZ / rate_hz)
    low, high = raw_span(0, stop, rate_hz)
    raw = np.full((samples.shape[1], high - low), np.nan)
    raw[:, -low : len(samples) - low] = samples.T
    return condition(raw, rate_hz, 0, stop)


def _is_square(lead: Floats, rate_hz: float) -> bool:
    known = lead[~np.isnan(lead)]
    high, low = known.max(), known.min()
    swing = known - (high + low) / 2
    if 2 * np.abs(swing).sum() <= SQUARE * (high - low) * len(swing):
        return False
    return bool(np.count_nonzero(swing[1:] * swing[:-1] < 0) > SQUARE_SWINGS_HZ * len(swing) / rate_hz)


def _without_flats(lead: Floats, rate_hz: float) -> Floats:
    """A dead or railed stretch as NaN; filtered, it would pass for a quiet lead."""
    same = lead[1:] == lead[:-1]
    if np.count_nonzero(same) < FLAT_S * rate_hz:
        return lead
    lead = lead.copy()
    for low, high in runs(same):
        if high - low >= FLAT_S * rate_hz:
            lead[low : high + 1] = np.nan
    return lead


def _bridge(lead: Floats, rate_hz: float) -> Floats:
    """Straight lines across the holes. Mains goes first: a hole in it would ring through the notch."""
    positions = np.arange(len(lead))
    angles = np.outer(MAINS_HZ, positions) * (2 * np.pi / rate_hz)
    tones = np.concatenate([np.sin(angles), np.cos(angles)])
    steps = np.diff(lead)  # fitted on differences, where offset and wander do not count
    known = ~np.isnan(steps)
    if np.count_nonzero(known) >= FLAT_S * rate_hz:
        basis = np.diff(tones)[:, known]
        gram = basis @ basis.T
        lead = lead - np.linalg.solve(gram + 1e-9 * np.eye(len(gram)), basis @ steps[known]) @ tones
    present = ~np.isnan(lead)
    return np.interp(positions, positions[present], lead[present] - lead[present][0])
