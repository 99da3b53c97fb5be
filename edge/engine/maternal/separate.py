"""Tell the two hearts apart where the fetal QRS is as large as the mother's, or larger.

The detector then takes fetal beats for hers. So it looks again with the known fetal beats subtracted. What it
finds counts only if it has the broad QRS of an adult, and the subtracted beat the narrow one of a fetus:
otherwise the hearts could be swapped, and her pulse shown as the baby's.
"""

import math

import numpy as np

from edge.dsp.arrays import cut, lay, middle, trimmed_mean
from edge.engine.maternal.cancel import HALF_QRS, QRS_WINDOW, WANDER
from edge.engine.maternal.detect import MaternalBeats, detect_maternal
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

MIN_FETAL_BEATS = 8
SAME_BEAT = 12  # samples
DISTINCT = 0.7  # of `_distinctness`: no second look is needed
STEADY = 0.15  # of her median interval
FETAL_HZ = 24.0  # the least RMS frequency of a fetal QRS
BROADER = 0.8  # the most that hers may be, as a share of the fetus's


def separate_hearts(leads: Floats, mother: MaternalBeats, fetal: Indices) -> MaternalBeats:
    """`mother`, or better beats. `fetal` are the likely fetal beats, as positions in `leads`."""
    fetal = fetal[fetal >= 0]
    if len(fetal) < MIN_FETAL_BEATS or (before := _distinctness(mother, fetal)) >= DISTINCT:
        return mother
    fetal_qrs = average_qrs(leads, fetal)
    if (fetal_hz := rms_frequency_hz(fetal_qrs)) < FETAL_HZ:
        return mother
    without = leads.copy()
    lay(without, np.broadcast_to(-fetal_qrs, (len(fetal), *fetal_qrs.shape)), fetal, HALF_QRS)
    other = detect_maternal(without)
    if _distinctness(other, fetal) <= before:
        return mother
    if rms_frequency_hz(average_qrs(without, other.beats)) >= BROADER * fetal_hz:
        return mother
    return MaternalBeats(other.beats, other.confidences)  # its matcher would not do for the whole signal


def _distinctness(mother: MaternalBeats, fetal: Indices) -> float:
    """From 0 to 1: her beats are confident, steady, and no more often on the fetal ones than by chance."""
    beats = mother.beats
    among = beats[(beats >= fetal[0]) & (beats <= fetal[-1])]
    if len(among) < 2:
        return 0.0
    intervals = beats[1:] - beats[:-1]
    steady = np.count_nonzero(np.abs(intervals / middle(intervals) - 1) < STEADY) / len(intervals)
    shared = np.count_nonzero(np.abs(among[:, None] - fetal).min(axis=1) <= SAME_BEAT) / len(among)
    by_chance = (2 * SAME_BEAT + 1) * len(fetal) / (fetal[-1] - fetal[0])
    return float(mother.confidences.mean() * steady * min(1.0, (1 - shared) / (1 - by_chance)))


def average_qrs(leads: Floats, beats: Indices) -> Floats:
    average = trimmed_mean(cut(leads, beats, HALF_QRS, HALF_QRS + 1))
    return (average - average @ WANDER.T @ WANDER) * QRS_WINDOW


def rms_frequency_hz(qrs: Floats) -> float:
    """Of leads × samples: the narrower the QRS, the higher."""
    slopes = qrs[:, 1:] - qrs[:, :-1]
    return RATE_HZ / (2 * math.pi) * math.sqrt(np.vdot(slopes, slopes) / (np.vdot(qrs, qrs) + 1e-60))
