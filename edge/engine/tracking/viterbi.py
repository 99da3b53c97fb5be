"""Step 5: the likeliest run of beats through the model's logits, by Viterbi over (beat, last interval).

Time is cut into cells, each offering its highest logit as a candidate beat. So a step costs the same whatever
the signal, and there is always a path.
"""

import math
from itertools import pairwise

import numpy as np

from edge.engine.beats import USUAL_BPM, RPeak
from edge.engine.history import sigmoid
from edge.engine.timing import LOOK_AHEAD, STEP
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

CELL = 20  # 40 ms
SHORTEST = 120  # 250 bpm, so that 240 with its variability still fits
LAGS = np.arange(6, 32)  # cells from one beat to the next, down to 50 bpm
BATCH = 5  # cells too close together to follow one another, which can be worked out at once
OPEN_SPAN = STEP + LOOK_AHEAD  # the end of each window; what lies before it was settled by the windows before
LOWEST_AVERAGE = 0.0025  # logits count from the window's average: a model in doubt lowers them all
STIFFNESS = 45.0  # the cost of a change of interval, per unit of log ratio
# In noise the rhythm is the better guide, and on a clear signal the evidence. So two settings slide with the
# sharpness of the mask: the cap on that cost, which lets an ectopic beat or a sudden change be followed; and
# what a beat earns, without which the slowest path wins in noise, and with which a slow heart is doubled.
SHARPNESS = (0.33, 0.57)
MAX_PENALTIES = (9.0, 1.3)
BEAT_BONUSES = (0.9, -1.5)
# In noise alone, a beat also pays for an interval far from a usual fetus's, and from this one's of late.
ODD_COST, ODD_SPAN = 0.6, 0.4  # the most that it pays, and the log ratio at which it does
DRIFT_COST, DRIFT_SPAN = 1.3, 0.2
ADAPTATION = 0.4  # how far a sure beat moves "of late" towards its own interval
_USUAL = math.log(60 * RATE_HZ / USUAL_BPM)
_PAST = int(LAGS[-1])
_CELLS = _PAST + WINDOW // CELL
_IMPOSSIBLE = 1e6
_EARLIER = np.arange(_CELLS)[:, None] - LAGS
_ROWS = np.arange(BATCH * len(LAGS)).reshape(BATCH, -1) * len(LAGS)


def _rate_costs(log_intervals: Floats, settled: list[RPeak]) -> Floats:
    of_late = _USUAL
    for before, peak in pairwise(settled):
        of_late += ADAPTATION * peak.confidence * (math.log(peak.position - before.position) - of_late)
    odd = np.minimum(((log_intervals - _USUAL) / ODD_SPAN) ** 2, 1)
    return ODD_COST * odd + DRIFT_COST * np.minimum(np.abs(log_intervals - of_late) / DRIFT_SPAN, 1)


class Tracker:
    """Takes one window a step. The part of it that the next window will see better is worked out again."""

    def __init__(self) -> None:
        self._started = False
        self._positions = np.arange(-_PAST, WINDOW // CELL) * CELL  # from the start of the window
        self._scores = np.zeros((_CELLS, len(LAGS)), dtype=np.float32)
        self._log_intervals = np.tile(np.log(LAGS * CELL), (_CELLS, 1)).astype(np.float32)
        self._from = np.zeros((_CELLS, len(LAGS)), dtype=int)

    def follow(self, logits: Floats, support: Floats, settled: list[RPeak]) -> list[int]:
        """Positions in this window of the best path. `support` is further evidence, in log odds."""
        first = _PAST
        if self._started:
            self._advance()
            first = _CELLS - OPEN_SPAN // CELL
        self._started = True

        chances = sigmoid(logits[STEP:])
        total = float(chances.sum())
        average = min(max(total / len(chances), LOWEST_AVERAGE), 0.5)
        sharpness = float(chances @ chances) / (total + 1e-9)
        sharp = min(max((sharpness - SHARPNESS[0]) / (SHARPNESS[1] - SHARPNESS[0]), 0.0), 1.0)
        cap, bonus = (noisy + sharp * (clear - noisy) for noisy, clear in (MAX_PENALTIES, BEAT_BONUSES))
        evidence = logits + support + (bonus - math.log(average / (1 - average)))
        cells = evidence.reshape(-1, CELL)[first - _PAST :]
        self._positions[first:] = cells.argmax(axis=1) + np.arange(first - _PAST, _CELLS - _PAST) * CELL
        earlier = _EARLIER[first:]
        intervals = self._positions[first:, None] - self._positions[earlier]
        self._log_intervals[first:] = np.log(intervals)
        gains = cells.max(axis=1)[:, None] - _IMPOSSIBLE * (intervals < SHORTEST)
        if sharp < 1:
            gains -= (1 - sharp) * _rate_costs(self._log_intervals[first:], settled)

        penalties = self._log_intervals.take(earlier, axis=0)  # cell × its interval × the interval before
        penalties -= self._log_intervals[first:, :, None]
        np.abs(penalties, out=penalties)
        penalties *= STIFFNESS
        penalties.clip(0, cap, out=penalties)
        for start in range(first, _CELLS, BATCH):
            batch, own = slice(start, start + BATCH), slice(start - first, start - first + BATCH)
            options = self._scores.take(earlier[own], axis=0)
            options -= penalties[own]
            self._from[batch] = best = options.argmax(axis=2)
            self._scores[batch] = options.take(best + _ROWS) + gains[own]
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
