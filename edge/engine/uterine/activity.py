"""Each lead's slow bands to one smooth trace of uterine activity, left empty where it cannot be known.

The measure is the amplitude of the electrohysterogram itself. The heights of the mother's R waves also follow
contractions, but that method is patented (US 10,772,568) and is not used.
"""

import math

import numpy as np

from edge.dsp.quantile import quantile
from edge.engine.uterine.bands import MOVEMENT, REACH_S, UTERINE, SlowBands
from edge.engine.uterine.high_pass import HighPassDetector
from edge.results import LEAD_ROW_S, RATE_HZ, UterineActivity
from firmware_bridge.blocks import Flags, Floats

MEMORY_S = 600  # over which a lead's usual and quiet levels are taken
MIN_MEMORY_S = 150  # with less of that known, as after a long gap, the usual level stays as it was
ABSENT_SHARE = 0.25  # of a second's samples
THINNING = 5  # the level of noise needs only every fifth sample
RMS_S = 2
MEDIAN_REACH_S = 17  # a median over 35 s passes a contraction, and not a kick or a cough
SIGMA_S, GAUSSIAN_REACH_S = 8, 18
# A muscle tightens after its electrical burst. Rows are dated this much later, to lie where a tocogram would.
PRESSURE_LAG_S = 5
GUARD_S = 4  # a gap or a movement rings in the filters for this long on either side
KNOWN_SHARE = 0.6  # of the median's seconds
QUIET_QUANTILE = 0.2
MOVING = 2.5  # times a lead's quiet level, in the movement band or in the residual ECG
USUAL = 20.0  # the activity at a lead's usual level
EXPONENT = 1.5  # between amplitude and power: this followed the tocogram best
KNEE, FULL_SCALE = 60.0, 100.0  # above the knee the scale bends, so as never to pass full
# The usual level follows slowly, or contractions would move their own scale; but never from far behind.
FOLLOW_S = 7200.0
LAG_LIMITS = math.log(1 / 1.6), math.log(2.5)  # of the usual level over the latest median

_SMOOTHING_S = MEDIAN_REACH_S + GAUSSIAN_REACH_S
_DELAY_S = REACH_S + RMS_S // 2 + _SMOOTHING_S
_SPAN_S = LEAD_ROW_S + 2 * _SMOOTHING_S
_MEDIANS = np.arange(LEAD_ROW_S + 2 * GAUSSIAN_REACH_S)[:, None] + np.arange(2 * MEDIAN_REACH_S + 1)
_GAUSSIAN = np.exp(-0.5 * (np.arange(-GAUSSIAN_REACH_S, GAUSSIAN_REACH_S + 1) / SIGMA_S) ** 2)
_GUARD = np.abs(np.arange(_SPAN_S + GUARD_S)[:, None] - GUARD_S - np.arange(_SPAN_S)) <= GUARD_S
_LEVEL, _MOVEMENT, _RESIDUAL = range(3)
_TINY = 1e-60


class UterineMeter:
    def __init__(self, leads: int, calibrated: bool) -> None:
        self.unfiltered = np.zeros(leads, bool)
        """The leads that are known to have passed no high-pass filter."""
        self._high_pass = HighPassDetector(leads, calibrated)
        self._bands = SlowBands(leads)
        self._powers = np.zeros((3, leads, RMS_S))
        self._residual = np.full((leads, REACH_S + RMS_S // 2), np.nan)  # waits for the bands of its time
        self._logs = np.full((3, leads, MEMORY_S), np.nan, dtype=np.float32)
        """Each second's log amplitudes: uterine, movement and residual. NaN where a lead is absent."""
        self._still = np.full((leads, MEMORY_S), np.nan, dtype=np.float32)
        """The uterine ones again, with NaN during movement too."""
        self._usual = np.full(leads, np.nan)
        self._next_s = PRESSURE_LAG_S - _DELAY_S

    def push(self, raw: Floats, residual: Floats, missing: Flags) -> list[UterineActivity]:
        """Takes the next `LEAD_ROW_S` as leads × samples, and gives as many rows, of an earlier time."""
        by_second = (len(raw), LEAD_ROW_S, -1)
        absent = missing[:, ::THINNING].reshape(by_second).mean(axis=2) > ABSENT_SHARE
        noise = np.abs(residual[:, ::THINNING]).reshape(by_second).mean(axis=2)
        self._remember(self._bands.push(raw, absent), np.where(absent, np.nan, noise))
        quiet = quantile(self._logs[..., ::2], QUIET_QUANTILE)
        self.unfiltered = self._high_pass.push(self._bands.slow, np.exp(quiet[_MOVEMENT]))
        activity = _smoothed(self._relative_level(quiet)).tolist()
        newer_s = _SMOOTHING_S - PRESSURE_LAG_S
        gaps = np.isnan(self._logs[_LEVEL, :, -newer_s - LEAD_ROW_S : -newer_s]).all(axis=0)
        first_s, self._next_s = self._next_s, self._next_s + LEAD_ROW_S
        return [
            UterineActivity(float(time_s), None if gap or math.isnan(value) else value)
            for time_s, (value, gap) in enumerate(zip(activity, np.ravel(gaps), strict=True), first_s)
            if time_s >= 0
        ]

    def flush(self, end_s: float) -> list[UterineActivity]:
        """The rows still held back, of a stream that ended at `end_s`."""
        nothing = np.zeros((len(self._usual), LEAD_ROW_S * RATE_HZ))
        rows = []
        while self._next_s < end_s:
            rows += self.push(nothing, nothing, nothing == 0)
        return [row for row in rows if row.time_s < end_s]

    def _remember(self, powers: Floats, noise: Floats) -> None:
        self._powers = np.concatenate([self._powers[..., -RMS_S:], powers], axis=2)
        summed = sum(self._powers[..., lag : lag + LEAD_ROW_S] for lag in range(RMS_S))
        bands = 0.5 * np.log(summed / RMS_S + _TINY)
        waiting = np.concatenate([self._residual, noise], axis=1)
        noise, self._residual = waiting[:, :LEAD_ROW_S], waiting[:, LEAD_ROW_S:]
        fresh = np.stack([bands[UTERINE].mean(axis=0), bands[MOVEMENT], np.log(noise + _TINY)])
        fresh[:, np.isnan(noise)] = np.nan
        self._logs = np.concatenate([self._logs[..., LEAD_ROW_S:], fresh], axis=2, dtype=np.float32)

    def _relative_level(self, quiet: Floats) -> Floats:
        """The log of the latest seconds' level over the usual one, as a mean of the leads that can tell."""
        latest = self._logs[..., -_SPAN_S - GUARD_S :]
        risen = latest - quiet[..., None] > math.log(MOVING)
        moving, absent = risen[_MOVEMENT] | risen[_RESIDUAL], np.isnan(latest[_LEVEL])
        moving |= 2 * moving.sum(axis=0) > (~absent).sum(axis=0)  # then it is the wearer, not one electrode
        level = np.where((moving | absent) @ _GUARD, np.nan, latest[_LEVEL, :, GUARD_S:])
        self._still = np.concatenate([self._still[:, LEAD_ROW_S : LEAD_ROW_S - _SPAN_S], level], axis=1)
        self._follow_usual()
        level = level - self._usual[:, None]
        known = ~np.isnan(level) & self.unfiltered[:, None]
        return _ratio(np.where(known, level, 0).sum(axis=0), known.sum(axis=0))

    def _follow_usual(self) -> None:
        median = quantile(self._still, 0.5)
        lag = ((self._usual - median) * (1 - LEAD_ROW_S / FOLLOW_S)).clip(*LAG_LIMITS)
        followed = median if self._next_s <= 0 else median + np.where(np.isnan(lag), 0, lag)
        scant = np.count_nonzero(~np.isnan(self._still), axis=1) < min(MIN_MEMORY_S, self._next_s / 2)
        self._usual = np.where(scant & ~np.isnan(self._usual), self._usual, followed)


def _smoothed(level: Floats) -> Floats:
    """A running median and then a Gaussian, on the scale of activity; `_SMOOTHING_S` shorter at each end."""
    windows = level[_MEDIANS]
    known = np.isnan(windows).mean(axis=1) <= 1 - KNOWN_SHARE
    amplitude = np.where(known, USUAL * np.exp(EXPONENT * quantile(windows, 0.5)), 0)
    smooth = _ratio(np.convolve(amplitude, _GAUSSIAN, "valid"), np.convolve(known, _GAUSSIAN, "valid"))
    over = np.maximum(smooth - KNEE, 0)
    bent = smooth - over + over / (1 + over / (FULL_SCALE - KNEE))
    return np.where(known[GAUSSIAN_REACH_S:-GAUSSIAN_REACH_S], bent, np.nan)


def _ratio(total: Floats, weight: Floats) -> Floats:
    return total / np.where(weight > 0, weight, np.nan)
