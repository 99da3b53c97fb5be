"""What the last 16 s say of the beats to come, where a rhythm repeats itself or keeps pausing.

One dropped beat may be lost in the noise, but not the same one in every cycle of the last 16 s.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.engine.beats import RPeak
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

GRID = 10  # samples
PATTERN_CELLS = 14 * RATE_HZ // GRID
PERIOD_LAGS = (30, 160)  # on the grid: a cycle lasts 0.6 to 3.2 s
BEAT_LAGS = (8, 31)  # and one interval of a heart that is not slow, 0.16 to 0.62 s
BUMP = np.array([0.3, 0.8, 1, 1, 1, 0.8, 0.3])  # a beat's reach on the grid, for the sway of the rate
MIN_PATTERN_BEATS = 8
CYCLES = 3
EXCESS = (0.03, 0.15)  # of the best period's correlation over one interval's: no pattern, and a certain one
MIN_CORRELATION = 0.55
PRIOR_RANGE = (0.0, 0.8)  # of the surest beat: no earlier cycle had one here, and all did
PATTERN_ODDS = (-3.0, 1.0)  # at those two
DROPPED = 2.4  # usual intervals, in a pause and the one before it; an early beat and its pause make only 2
PAUSE_CONFIDENCE = 0.8  # of the beats on either side, for a pause to count
PAUSE_ODDS, MANY_PAUSES = 2.5, 3  # from a beat that is due nearly always to one that is three times in four


class Pattern(NamedTuple):
    log_odds: Floats
    strength: float
    """From 0, barely there, to 1, certain."""


def find_pattern(settled: list[RPeak], end: int) -> Pattern | None:
    """Over the window that ends at a stream position; None if no pattern repeats."""
    if len(settled) < MIN_PATTERN_BEATS:
        return None
    last = round(settled[-1].position) + GRID * len(BUMP)
    positions, confidences = np.array([peak[:2] for peak in settled]).T
    cells = PATTERN_CELLS - np.round((last - positions) / GRID).astype(int)
    train = np.zeros(PATTERN_CELLS)
    train[cells[cells >= 0]] = confidences[cells >= 0]
    train = np.convolve(train, BUMP, "same")[max(0, cells[0] - len(BUMP)) :]
    centred = train - train.mean()
    lags = np.arange(min(PERIOD_LAGS[1], len(train) // 2))
    if len(lags) <= PERIOD_LAGS[0]:
        return None
    products = np.correlate(np.append(centred, np.zeros(lags[-1])), centred) / (len(train) - lags)
    correlation = products / (products[0] + 1e-30)
    period = int(PERIOD_LAGS[0] + correlation[PERIOD_LAGS[0] :].argmax())
    excess = correlation[period] - correlation[slice(*BEAT_LAGS)].max()
    if correlation[period] < MIN_CORRELATION or excess <= EXCESS[0]:
        return None
    ahead = (np.arange(end - WINDOW, end, GRID) - last) // GRID
    first = np.maximum(ahead // period + 1, 1)
    earlier = len(train) + ahead - period * (first + np.arange(CYCLES)[:, None])
    known = earlier >= 0
    expected = (train[earlier.clip(0)] * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    strength = min((excess - EXCESS[0]) / (EXCESS[1] - EXCESS[0]), 1.0)
    odds = np.interp(expected / train.max(), PRIOR_RANGE, PATTERN_ODDS)
    return Pattern(np.repeat(strength * odds * known[0], GRID), strength)


def pause_odds(settled: list[RPeak]) -> float:
    """By how much the model, which sees only 4 s, overrates the beats of a heart that pauses at random."""
    intervals = [after.position - before.position for before, after in pairwise(settled)]
    usual = sorted(intervals)[len(intervals) // 2] if intervals else 0.0
    pauses = sum(
        min(settled[at].confidence, settled[at + 1].confidence) > PAUSE_CONFIDENCE
        for at in range(1, len(intervals))
        if intervals[at] + min(intervals[at - 1], usual) > DROPPED * usual
    )
    return PAUSE_ODDS * min(pauses / MANY_PAUSES, 1.0)
