"""Holds the reason for a missing rate steady, so that advice stays on the screen long enough to be read."""

import math
from collections import Counter, deque

from edge.results import Rate, Reason

ADVICE_WINDOW_S = 6.0
MIN_SHARE = 0.25  # of the window's rows without a rate: while it has this many, the shown reason stays
HOLD_S = 5.0


class SteadyReason:
    def __init__(self) -> None:
        self._reason: Reason | None = None
        self._since_s = -math.inf
        self._recent: deque[tuple[float, Reason]] = deque()

    def add(self, rate: Rate) -> None:
        if rate.reason is None or rate.reason == Reason.LEARNING:
            return
        self._recent.append((rate.time_s, rate.reason))
        while self._recent[0][0] < rate.time_s - ADVICE_WINDOW_S:
            self._recent.popleft()
        counts: Counter[Reason | None] = Counter(reason for _, reason in self._recent)
        if counts[self._reason] < MIN_SHARE * counts.total() and rate.time_s - self._since_s >= HOLD_S:
            self._reason, self._since_s = counts.most_common(1)[0][0], rate.time_s

    def shown_for(self, latest: Reason | None) -> Reason | None:
        """A rate is never delayed. Nor is the loss of the fetus, after which "Beats are heard" is untrue."""
        return latest if latest in (None, Reason.FETUS_LOST) else self._reason or latest
