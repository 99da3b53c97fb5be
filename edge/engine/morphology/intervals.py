"""Batches to a `Morphology`: which of the marks that were found can be trusted, and how far."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from edge.engine.morphology.batches import AFTER_R, QRS, R_INDEX, SAMPLE_MS, BeatBatch, Pool
from edge.engine.morphology.qrs import find_qrs
from edge.engine.morphology.waves import Wave, find_waves, whitener
from edge.morphology import EcgInterval, Marks, Morphology, Unmeasured
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

# For each interval, in ms: the method's standard error against cardiologists on clear beats, and the most
# that the noise may add to it.
PR_MS, QRS_MS, QT_MS = (7.0, 11.0), (4.5, 5.0), (8.0, 14.0)
MIN_CLARITY, MIN_SIZE = 5.3, 0.025  # of a wave; noise alone stayed under them in the training scenes
P_WIDTH_MS, T_WIDTH_MS = (8.0, 22.0), (13.0, 40.0)
# A late T wave is broad, and an early P wave is not: only that tells a long QT from a long PR. So the time to
# T's peak is limited, in widths, and more so when no P is seen; and so is the width of a lone, early P.
MAX_T_LAG, MAX_LONE_T_LAG = 17.0, 13.0
EARLY_P_MS, LONE_P_WIDTH_MS = 110.0, 17.0
EARLIEST_T = 0.29  # of a cycle of at most 480 ms; an earlier peak is the corner of a raised ST segment
MIN_CYCLE_MS, MAX_OVERLAP_MS = 220.0, 10.0  # between one QRS and the next, and of T's end and P's start
HIGH_PASSED_DB = -12.0  # with less at 1 to 2 Hz, the band starts at 3 Hz or above and bends even the QRS
# A high-pass filter weakens the beat's first harmonic against the next two, or tilts its baseline.
# A long QT weakens that harmonic too, but leaves the baseline level.
MIN_FIRST_HARMONIC, MAX_TILT, LEVEL_TILT = 0.35, 0.25, 0.12
SHOWN = (-0.55, 0.8)  # of the cycle, from the R peak; and further if a mark lies there
QRS_SHARE = 0.15  # how much the QRS counts beside P and T, in combining the leads


def measure(batches: Sequence[BeatBatch]) -> Morphology | None:
    """None if no lead was seen for long enough."""
    pool = Pool.of(batches)
    if not pool.live.any():
        return None
    low_db = float(np.median([batch.low_db[pool.live] for batch in batches]))
    unfiltered = bool(batches[-1].unfiltered[pool.live].mean() > 0.5)
    marks, *intervals = _intervals(pool, unfiltered, low_db)
    places = np.array([*np.multiply(SHOWN, pool.rr_ms), *filter(None, astuple(marks))]) / SAMPLE_MS + R_INDEX
    shown = slice(max(0, int(places.min())), int(places.max()) + 2)
    beat, errors = pool.means[0][:, shown], pool.errors[..., shown]
    beat = beat - np.median(beat, axis=1, keepdims=True)
    weights = _best_combination(beat, errors, R_INDEX - shown.start)
    leads = np.full((len(pool.live), beat.shape[1]), np.nan)
    lead_noise = leads[:, 0].copy()
    leads[pool.live], lead_noise[pool.live] = beat, _noise(errors)
    span = batches[0].start_s, batches[-1].stop_s, sum(batch.beats for batch in batches), round(pool.rr_ms, 1)
    combined = float(RATE_HZ), R_INDEX - shown.start, weights @ beat, float(_noise(weights @ errors))
    return Morphology(*span, *combined, leads, lead_noise, marks, *intervals)


def _intervals(
    pool: Pool, unfiltered: bool, low_db: float
) -> tuple[Marks, EcgInterval, EcgInterval, EcgInterval]:
    edges_ms, fault = find_qrs(pool)
    if not unfiltered and low_db < HIGH_PASSED_DB:
        edges_ms, fault = None, Unmeasured.NARROW_BAND
    if edges_ms is None:
        return Marks(), *(EcgInterval(reason=fault),) * 3
    onsets_ms, ends_ms = edges_ms.T
    onset_ms, qrs = float(round(onsets_ms[0])), _interval(ends_ms - onsets_ms, fault, 0, *QRS_MS)
    pr = qt = EcgInterval(reason=Unmeasured.NO_CLEAR_EDGE)
    if pool.rr_ms + onsets_ms[0] - ends_ms[0] >= MIN_CYCLE_MS:
        p, t, tilt = find_waves(pool, onsets_ms[0], ends_ms[0])
        p_fault, t_fault = _faults(p, t, onset_ms, pool.rr_ms)
        # A lead without offset or drift may have been filtered too gently to matter: the beat must show it.
        most_tilt = LEVEL_TILT if _first_harmonic(pool) < MIN_FIRST_HARMONIC else MAX_TILT
        if not unfiltered and tilt > most_tilt:
            if t_fault != Unmeasured.IN_NOISE and t.size > p.size:  # a bent T wave could pass for a P
                p_fault = Unmeasured.NARROW_BAND
            t_fault = Unmeasured.NARROW_BAND
        pr = _interval(pool.rr_ms + onsets_ms - p.edges_ms, p_fault, p.doubt_ms, *PR_MS)
        qt = _interval(t.edges_ms - onsets_ms, t_fault, t.doubt_ms, *QT_MS)
    later_ms = (interval.ms and onset_ms + interval.ms for interval in (qrs, qt))
    return Marks(pr.ms and onset_ms - pr.ms, onset_ms, *later_ms), pr, qrs, qt


def _faults(p: Wave, t: Wave, onset_ms: float, rr_ms: float) -> tuple[Unmeasured | None, Unmeasured | None]:
    p_seen, t_seen = (wave.clarity >= MIN_CLARITY and wave.size >= MIN_SIZE for wave in (p, t))
    apart = not (p_seen and t_seen) or t.edges_ms[0] <= p.edges_ms[0] + MAX_OVERLAP_MS
    lone = not t_seen and rr_ms + onset_ms - p.peak_ms > EARLY_P_MS
    p_clear = not p.cramped and P_WIDTH_MS[0] < p.width_ms < (LONE_P_WIDTH_MS if lone else P_WIDTH_MS[1])
    latest_ms = t.width_ms * (MAX_T_LAG if p_seen and p_clear else MAX_LONE_T_LAG)
    t_clear = not t.cramped and T_WIDTH_MS[0] < t.width_ms < T_WIDTH_MS[1]
    t_clear &= EARLIEST_T * min(rr_ms, 480) < t.peak_ms - onset_ms < latest_ms
    t_clear &= t.edges_ms[0] < (AFTER_R - 2) * SAMPLE_MS

    def fault(seen: bool, clear: bool) -> Unmeasured | None:
        return Unmeasured.IN_NOISE if not seen else None if clear and apart else Unmeasured.NO_CLEAR_EDGE

    return fault(p_seen, p_clear), fault(t_seen, t_clear)


def _interval(
    lengths_ms: Floats, fault: Unmeasured | None, doubt_ms: float, method_ms: float, most_ms: float
) -> EcgInterval:
    """From its length in each of a pool's means. Two halves differ by twice the whole's standard error."""
    scatter_ms = float(np.sqrt(np.mean((lengths_ms[1::2] - lengths_ms[2::2]) ** 2))) / 2
    if fault or max(scatter_ms, doubt_ms) > most_ms:
        unsure = Unmeasured.NOT_REPEATED if scatter_ms > most_ms else Unmeasured.NO_CLEAR_EDGE
        return EcgInterval(reason=fault or unsure)
    uncertainty_ms = 2 * np.hypot(method_ms, max(scatter_ms, doubt_ms))
    return EcgInterval(float(round(lengths_ms[0])), float(round(uncertainty_ms)))


def _first_harmonic(pool: Pool) -> float:
    half = min(R_INDEX, round(pool.rr_ms / SAMPLE_MS / 2))
    powers = (np.abs(np.fft.rfft(pool.means[0][:, R_INDEX - half : R_INDEX + half])) ** 2).sum(axis=0)
    return float(powers[1] / powers[2:4].mean())


def _best_combination(beat: Floats, errors: Floats, r_index: int) -> Floats:
    """The weights that show the whole beat most clearly, upright and at the size of the largest lead."""
    mixing, in_qrs = whitener(errors), np.abs(np.arange(beat.shape[1]) - r_index) < R_INDEX - QRS.start
    white = mixing @ beat * np.where(in_qrs, QRS_SHARE, 1)
    weights = np.linalg.eigh(white @ white.T)[1][:, -1] @ mixing
    combined = weights @ beat
    return weights * np.sign(combined.max() + combined.min()) * np.ptp(beat, axis=1).max() / np.ptp(combined)


def _noise(errors: Floats) -> Floats:
    return 2 * np.sqrt((errors**2).sum(axis=0).mean(axis=-1))
