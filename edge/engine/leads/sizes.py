"""The size of each heart's QRS on each lead, and of the noise that is left without the hearts.

Signals are leads × samples, zero where `missing`, and beats are positions in them. NaN stands for unknown.
"""

import numpy as np

from edge.dsp.arrays import cut, lay, middle
from edge.dsp.quantile import quantile
from edge.engine.conditioning.filtering import FILTER, HALF_TAPS
from edge.results import RATE_HZ
from firmware_bridge.blocks import MAINS_HZ, Flags, Floats, Indices

MIN_SIZED_BEATS = 4
HALF_FETAL_QRS = 20  # 40 ms
HALF_MATERNAL_QRS = 35  # 70 ms
FETAL_BEFORE_SHARE = 0.38  # of a fetal cycle lies before the R peak
LONGEST_CYCLE = round(0.5 * RATE_HZ)  # from the P wave to the T wave, however slow the heart
# What cancelling leaves of the mother lies mostly under her P and T waves. So noise is measured in each part
# of her cycle, and one of the quieter parts stands for all.
PHASE_BINS, QUIET_PHASE = 8, 0.4
MIN_PHASE_SAMPLES = 50


def _restoring() -> Floats:
    """The matrix that gives a fetal QRS back the tenth or so that the high-pass and the notches take."""
    gains = np.fft.rfft(np.fft.ifftshift(FILTER)).real
    gains[np.fft.rfftfreq(2 * HALF_TAPS + 1, 1 / RATE_HZ) > max(MAINS_HZ) + 15] = 1  # the low-pass stays
    offsets = np.arange(2 * HALF_FETAL_QRS + 1)
    return np.linalg.inv(np.fft.irfft(gains, len(FILTER))[offsets[:, None] - offsets])


_RESTORING = _restoring()


def maternal_size(leads: Floats, missing: Flags, beats: Indices) -> Floats:
    """Peak to peak."""
    return np.ptp(_mean_qrs(leads, missing, beats, HALF_MATERNAL_QRS), axis=1)


def fetal_size(residual: Floats, missing: Flags, beats: Indices, maternal_beats: Indices) -> Floats:
    """Peak to peak. Cancelling a maternal QRS takes part of a fetal one under it, so those are left out."""
    clear = beats[(np.abs(beats[:, None] - maternal_beats) > HALF_MATERNAL_QRS).all(axis=1)]
    mean = _mean_qrs(residual, missing, clear if len(clear) >= MIN_SIZED_BEATS else beats, HALF_FETAL_QRS)
    return np.ptp(mean @ _RESTORING, axis=1)


def _mean_qrs(signal: Floats, missing: Flags, beats: Indices, half: int) -> Floats:
    """For each lead, over the beats that it has whole."""
    places = beats[(beats >= half) & (beats < signal.shape[1] - half), None] + np.arange(-half, half + 1)
    whole = np.count_nonzero(missing.take(places, axis=1), axis=2) == 0
    counts = whole.sum(axis=1, keepdims=True)
    sums = (whole[:, None].astype(float) @ signal.take(places, axis=1))[:, 0]
    return sums / np.where(counts >= MIN_SIZED_BEATS, counts, np.nan)


def noise_rms(residual: Floats, missing: Flags, fetal_beats: Indices, maternal_beats: Indices) -> Floats:
    """Between the QRS complexes, which never cancel fully, and with the fetal P and T waves taken out."""
    noise, kept_power = residual.astype(float), 1.0
    if len(fetal_beats) >= MIN_SIZED_BEATS:
        cycle = min(int(middle(np.diff(fetal_beats))), LONGEST_CYCLE)
        before = round(FETAL_BEFORE_SHARE * cycle)
        mean = cut(residual, fetal_beats, before, cycle - before, 0).mean(axis=0, dtype=float)
        lay(noise, np.broadcast_to(-mean, (len(fetal_beats), *mean.shape)), fetal_beats, before)
        kept_power -= cycle / noise.shape[1]  # the mean takes a cycle's worth of noise with it
    between = np.ones(noise.shape[1], dtype=bool)
    for beats, half in ((fetal_beats, HALF_FETAL_QRS), (maternal_beats, HALF_MATERNAL_QRS)):
        between[(beats[:, None] + np.arange(-half, half + 1)).clip(0, len(between) - 1)] = False
    counted = between & ~missing
    phases = _phases(maternal_beats, len(between))
    sums = np.array([np.bincount(phases, lead, PHASE_BINS) for lead in noise * noise * counted])
    counts = np.array([np.bincount(phases, lead, PHASE_BINS) for lead in counted])
    powers = sums / np.where(counts >= MIN_PHASE_SAMPLES, counts * kept_power, np.nan)
    return np.sqrt(quantile(powers, QUIET_PHASE))


def _phases(beats: Indices, length: int) -> Indices:
    """The part of the cycle in which each sample lies; the first for any before or after the beats."""
    if len(beats) < 2:
        return np.zeros(length, dtype=int)
    return np.interp(np.arange(length), beats, PHASE_BINS * np.arange(len(beats))).astype(int) % PHASE_BINS
