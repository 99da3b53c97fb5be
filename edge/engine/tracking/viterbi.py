"""The likeliest series of beats through the evidence, by Viterbi over (beat, last interval).

Time is cut into cells, each offering its highest log odds as a candidate beat. So a step costs the same
whatever the signal, and there is always a path.
"""

import math
from itertools import pairwise

import numpy as np

from edge.engine.beats import SHORTEST_RR, RPeak
from edge.engine.timing import LOOK_AHEAD, STEP
from edge.engine.tracking.evidence import BeatEvidence
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ, USUAL_BPM
from firmware_bridge.blocks import Floats

CELL = 20  # 40 ms
LAGS = np.arange(4, 55)  # cells from one beat to the next, down to 28 bpm
BATCH = 4  # cells too close together to follow one another, which can be worked out at once
OPEN_SPAN = STEP + LOOK_AHEAD  # the end of each window; the windows before it have settled the rest
STIFFNESS = 70.0  # the cost of a change of interval, per unit of log ratio
# The most that a change costs, in noise and among clear beats. In noise the rhythm is the better guide; on a
# clear signal an ectopic beat or a sudden change must be followed.
MAX_PENALTIES = (9.0, 1.7)
BEAT_BONUS = 0.3  # in log odds
DOUBT_RETURNED = 0.8  # of the model's, in noise; with none, the path with the fewest beats would win
NOISE_BONUS = 1.5  # more, where nothing at all is clear and so only a usual rhythm is worth following
# A change to an interval that this heart has lately had costs less: bigeminy and block repeat themselves.
FAMILIAR_RELIEF, FAMILIAR_SPAN = 0.85, 0.06  # the share of the cap that is waived, and within what log ratio
FAMILIAR_BEATS, FAMILIAR_ENOUGH = 22, 1.5  # how far back, and the summed confidence that earns all the relief
# In noise alone, a beat also pays for an interval far from a usual fetus's, and from this one's of late.
ODD_COST, ODD_SPAN = 0.6, 0.4  # the most that it pays, and the log ratio at which it does
RARE_COST, RARE_FROM = 1.5, 0.5  # and this for each unit of log ratio beyond 85 and 230 bpm
DRIFT_COST, DRIFT_SPAN = 1.3, 0.2
ADAPTATION = 0.4  # how far a sure beat moves "of late" towards its own interval
_USUAL = math.log(60 * RATE_HZ / USUAL_BPM)
_PAST = int(LAGS[-1])
_CELLS = _PAST + WINDOW // CELL
_IMPOSSIBLE = 1e6
_EARLIER = np.arange(_CELLS)[:, None] - LAGS
_ROWS = np.arange(BATCH * len(LAGS)).reshape(BATCH, -1) * len(LAGS)
_LOG_INTERVALS = np.log(np.maximum(np.arange((_PAST + 1) * CELL), 1))  # by the interval in samples
_RATE_COSTS = ODD_COST * np.minimum(((_LOG_INTERVALS - _USUAL) / ODD_SPAN) ** 2, 1)
_RATE_COSTS += RARE_COST * np.maximum(np.abs(_LOG_INTERVALS - _USUAL) - RARE_FROM, 0)


def _rate_costs(settled: list[RPeak], known: bool) -> Floats:
    """By the interval in samples."""
    of_late = _USUAL
    for before, peak in pairwise(settled):
        of_late += ADAPTATION * peak.confidence * (math.log(peak.position - before.position) - of_late)
    drift = DRIFT_COST * np.minimum(np.abs(_LOG_INTERVALS - of_late) / DRIFT_SPAN, 1)
    # Slowness is no reason to doubt a heart that is known.
    return drift + _RATE_COSTS * (_LOG_INTERVALS < _USUAL if known else 1)


def _familiarity(settled: list[RPeak]) -> Floats:
    """From 0 to 1, by the interval in samples."""
    pairs = list(pairwise(settled[-FAMILIAR_BEATS:]))
    known = np.log([after.position - before.position for before, after in pairs])
    weights = np.array([min(before.confidence, after.confidence) for before, after in pairs])
    nearness = np.maximum(1 - np.abs(_LOG_INTERVALS - known[:, None]) / FAMILIAR_SPAN, 0)
    return np.minimum(weights @ nearness / FAMILIAR_ENOUGH, 1)


class Tracker:
    """Takes one window a step. The part of it that the next window will see better is worked out again."""

    def __init__(self) -> None:
        self._started = False
        self._positions = np.arange(-_PAST, WINDOW // CELL) * CELL  # from the start of the window
        self._scores = np.zeros((_CELLS, len(LAGS)), dtype=np.float32)
        self._log_intervals = np.tile(np.log(LAGS * CELL), (_CELLS, 1)).astype(np.float32)
        self._from = np.zeros((_CELLS, len(LAGS)), dtype=int)

    def follow(self, evidence: BeatEvidence, settled: list[RPeak], known: bool = False) -> list[int]:
        """Positions in this window of the best path."""
        first = _PAST
        if self._started:
            self._advance()
            first = _CELLS - OPEN_SPAN // CELL
        self._started = True

        noisy = 1 - evidence.clarity
        cap = MAX_PENALTIES[1] + noisy * (MAX_PENALTIES[0] - MAX_PENALTIES[1])
        cells = evidence.log_odds.reshape(-1, CELL)[first - _PAST :]
        self._positions[first:] = cells.argmax(axis=1) + np.arange(first - _PAST, _CELLS - _PAST) * CELL
        earlier = _EARLIER[first:]
        intervals = self._positions[first:, None] - self._positions[earlier]
        self._log_intervals[first:] = _LOG_INTERVALS.take(intervals)
        bonus = BEAT_BONUS + noisy * DOUBT_RETURNED * evidence.doubt + NOISE_BONUS * noisy**4
        gains = cells.max(axis=1)[:, None] + bonus - _IMPOSSIBLE * (intervals < SHORTEST_RR)
        if noisy:
            gains -= noisy * _rate_costs(settled, known).take(intervals)
        caps = (cap * (1 - FAMILIAR_RELIEF * _familiarity(settled))).astype(np.float32).take(intervals)

        penalties = self._log_intervals.take(earlier, axis=0)  # cell × its interval × the interval before
        penalties -= self._log_intervals[first:, :, None]
        np.abs(penalties, out=penalties)
        penalties *= STIFFNESS
        np.minimum(penalties, caps[:, :, None], out=penalties)
        for start in range(first, _CELLS, BATCH):
            batch, own = slice(start, start + BATCH), slice(start - first, start - first + BATCH)
            options = self._scores.take(earlier[own], axis=0)
            options -= penalties[own]
            self._from[batch] = best = options.argmax(axis=2)
            self._scores[batch] = options.take(best + _ROWS[: len(best)]) + gains[own]
        return self._best_path(cap)

    def _advance(self) -> None:
        shift = STEP // CELL
        for array in (self._positions, self._scores, self._log_intervals, self._from):
            array[:-shift] = array[shift:]
        self._positions -= STEP
        self._scores -= self._scores[:-shift].max()

    def _best_path(self, cap: float) -> list[int]:
        # A path whose next beat is overdue owes the penalty that it will have to pay.
        overdue = np.log(WINDOW - self._positions[-_PAST:, None]) - self._log_intervals[-_PAST:]
        endings = self._scores[-_PAST:] - (STIFFNESS * overdue).clip(0, cap)
        cell, lag = divmod(int(endings.argmax()), len(LAGS))
        cell += _CELLS - _PAST
        path = []
        while cell >= _PAST:
            path.append(self._positions.item(cell))
            cell, lag = cell - LAGS.item(lag), self._from.item(cell, lag)
        return path[::-1]
