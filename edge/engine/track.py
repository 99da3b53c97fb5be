"""Step 5: the likeliest run of beats through the model's logits, by Viterbi over (beat, last interval).

Time is cut into cells, each offering its highest logit as a candidate beat. So a step costs the same whatever
the signal, and there is always a path.
"""

import numpy as np

from edge.engine.clockwork import LOOK_AHEAD, STEP
from edge.models.extractor import WINDOW
from firmware_bridge.blocks import Floats

CELL = 20  # 40 ms
SHORTEST = 120  # 250 bpm, so that 240 with its variability still fits
LAGS = np.arange(6, 32)  # cells from one beat to the next, down to 50 bpm
BATCH = 5  # cells too close together to follow one another, which can be worked out at once
NEUTRAL_LOGIT = -2.0  # evidence neither for nor against a beat
STIFFNESS = 30.0  # the cost of a change of interval, per unit of log ratio
MAX_PENALTY = 5.0  # capped, so that an ectopic beat or a sudden change is still followed
_PAST = int(LAGS[-1])
_CELLS = _PAST + WINDOW // CELL
_IMPOSSIBLE = 1e6


class Tracker:
    """Takes one window a step. The part of it that the next window will see better is worked out again."""

    def __init__(self) -> None:
        self._started = False
        self._places = np.arange(-_PAST, WINDOW // CELL) * CELL  # from the start of the window
        self._logits = np.full(_CELLS, NEUTRAL_LOGIT)
        self._scores = np.zeros((_CELLS, len(LAGS)), dtype=np.float32)
        self._log_intervals = np.tile(np.log(LAGS * CELL), (_CELLS, 1)).astype(np.float32)
        self._from = np.zeros((_CELLS, len(LAGS)), dtype=int)

    def follow(self, logits: Floats) -> list[tuple[int, float]]:
        """The best path, as (position in this window, logit)."""
        first = _PAST
        if self._started:
            self._advance()
            first = _CELLS - (STEP + LOOK_AHEAD) // CELL
        self._started = True

        cells = logits.reshape(-1, CELL)[first - _PAST :]
        self._places[first:] = cells.argmax(axis=1) + np.arange(first - _PAST, _CELLS - _PAST) * CELL
        self._logits[first:] = cells.max(axis=1)
        earlier = np.arange(first, _CELLS)[:, None] - LAGS
        intervals = self._places[first:, None] - self._places[earlier]
        self._log_intervals[first:] = np.log(intervals)
        gains = self._logits[first:, None] - NEUTRAL_LOGIT - _IMPOSSIBLE * (intervals < SHORTEST)

        for start in range(first, _CELLS, BATCH):
            batch, own = slice(start, start + BATCH), slice(start - first, start - first + BATCH)
            change = np.abs(self._log_intervals[earlier[own]] - self._log_intervals[batch, :, None])
            options = self._scores[earlier[own]] - np.minimum(STIFFNESS * change, MAX_PENALTY)
            self._from[batch] = options.argmax(axis=2)
            self._scores[batch] = options.max(axis=2) + gains[own]
        return self._best_path()

    def _advance(self) -> None:
        shift = STEP // CELL
        for array in (self._places, self._logits, self._scores, self._log_intervals, self._from):
            array[:-shift] = array[shift:]
        self._places -= STEP
        self._scores -= self._scores[:-shift].max()

    def _best_path(self) -> list[tuple[int, float]]:
        # A path whose next beat is overdue owes the penalty that it will have to pay.
        overdue = np.log(WINDOW - self._places[-_PAST:, None]) - self._log_intervals[-_PAST:]
        endings = self._scores[-_PAST:] - np.clip(STIFFNESS * overdue, 0, MAX_PENALTY)
        cell, lag = divmod(int(endings.argmax()), len(LAGS))
        cell += _CELLS - _PAST
        path = []
        while cell >= _PAST:
            path.append((int(self._places[cell]), float(self._logits[cell])))
            cell, lag = cell - int(LAGS[lag]), int(self._from[cell, lag])
        return path[::-1]
