"""Which beats are whose, by each heart's known beat and by a rhythm that changes only slowly.

This only decides what is subtracted before each heart is tracked. A beat that fits neither train is left in
the signal, so each tracker is still free to follow an irregular rhythm.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import MEDIAN_TO_SIGMA, find_peaks, middle, vertex
from edge.engine.maternal.history import History
from edge.engine.tracking.identity import THERE, Identity
from edge.engine.tracking.viterbi import STIFFNESS
from firmware_bridge.blocks import Floats

TRAIN_INTERVALS = (110, 750)  # samples: 270 to 40 bpm
PEAK_SIZES, PEAK_SPACING = (
    (0.3, 1.3),
    20,
)  # of the known beat: the least that is a candidate, the most that counts
EARLIER_PEAKS = 24
BEAT_GAIN = 7.0  # in log odds, for a whole beat of the fainter heart
BREAK_COST, SKIP_COST = 10.0, 3.0  # of starting afresh, and of passing over one beat


class Train(NamedTuple):
    positions: list[float]
    """In the stream."""
    score: float = 0.0


def best_train(matched: Floats, origin: int, gain: float, past: list[float]) -> Train:
    """The likeliest steady series of peaks that goes on from `past`, by Viterbi over (peak, peak before).

    `matched` is the size of one heart's beat at each sample from the stream position `origin`.
    """
    tops = find_peaks(matched, PEAK_SIZES[0], PEAK_SPACING)
    start = past[-1:] if len(past) > 1 else []
    positions = np.concatenate([start, vertex(matched, tops) + origin])
    gains = np.concatenate([[0] * len(start), 2 * gain * (np.minimum(matched[tops], PEAK_SIZES[1]) - THERE)])
    # Column 0 is a fresh start at this peak, and column n a step from the peak n places before it.
    scores = np.full((len(positions), EARLIER_PEAKS + 1), -np.inf)
    intervals, before = np.zeros(scores.shape), np.zeros(scores.shape, dtype=int)
    scores[:, 0] = gains - BREAK_COST
    if start:
        scores[0, 1], intervals[0, 1] = 0, math.log(float(middle(np.diff(past[-4:]))))
    for peak in range(1, len(positions)):
        gaps = positions[peak] - positions[max(peak - EARLIER_PEAKS, 0) : peak][::-1]
        steps = np.flatnonzero((gaps >= TRAIN_INTERVALS[0]) & (gaps <= TRAIN_INTERVALS[1])) + 1
        logs, earlier = np.log(gaps[steps - 1]), peak - steps
        changes = logs[:, None] - intervals[earlier]
        whole = np.minimum(STIFFNESS * np.abs(changes), BREAK_COST)
        whole[:, 0] = 0
        skipping = STIFFNESS * np.abs(changes - math.log(2)) + SKIP_COST
        options = scores[earlier] - np.minimum(whole, skipping)
        best = np.arange(len(steps)), options.argmax(axis=1)
        scores[peak, steps], before[peak, steps] = options[best] + gains[peak], best[1]
        intervals[peak, steps] = logs - math.log(2) * (skipping[best] < whole[best])
    if not len(positions) or (score := float(scores.max())) <= 0:
        return Train(past)
    peak, step = divmod(int(scores.argmax()), scores.shape[1])
    found = []
    while peak >= len(start):
        found.append(float(positions[peak]))
        if not step:
            break
        peak, step = peak - step, int(before[peak, step])
    return Train(past + found[::-1], score)


def clarity(matched: Floats) -> float:
    """A whole beat, in standard deviations of the matched filter."""
    return 1 / (MEDIAN_TO_SIGMA * float(middle(np.abs(matched))) + 1e-9)


def separate(history: History, hearts: list[Identity], trains: list[Train], start: int) -> list[Train]:
    """Both hearts' trains, worked out again from a stream position.

    One heart takes its beats first, and the other takes its own from what is left. The better of the two
    orders is kept, so that a heart which has stopped cannot take over its twin's beats.
    """
    pasts = [[one for one in train.positions if history.origin <= one < start] for train in trains]
    white = history.white[:, start - history.origin :]
    energies = [heart.qrs(history)[1] for heart in hearts]
    gains = [BEAT_GAIN * energy / min(energies) for energy in energies]
    outcomes = []
    for order in ((0, 1), (1, 0)):
        left, found = white, {}
        for n in order:
            found[n] = best_train(hearts[n].matched(history, left), start, gains[n], pasts[n])
            if n == order[0]:
                left = hearts[n].white_without(history, left, found[n].positions)
        outcomes.append([found[0], found[1]])
    return max(outcomes, key=lambda pair: pair[0].score + pair[1].score)
