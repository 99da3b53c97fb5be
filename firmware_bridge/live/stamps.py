"""Finds the samples that a stream has lost, from the stamps of those that arrive.

Many senders stamp a chunk when they get round to it. So a jump in the stamps is a loss only if it lasts, and
is larger than their lateness can explain. The samples after a jump wait until that is known.
"""

import numpy as np

from firmware_bridge.blocks import Floats, Indices

LASTING_S = 0.3  # of signal after a jump; a sender that was merely late has mostly caught up by then
RECENT_S = 1.0  # before a jump, in which the clocks drift little
HISTORY_S = 10.0  # over which a sender's lateness is learnt
STEP = 0.1  # of a sample period: a smaller change of lag is drift or rounding
FEWEST_FALLS = 3  # one or two are odd stamps, not a habit
RARELY_LATE = 15  # times the median lateness, which an exponential delay passes once in 30,000
LARGEST_LOSS = 2**40  # beyond it a stamp is damaged, and numbers would overflow


class StampCounter:
    """A sample's lag is its stamp, in sample periods, less its number. A loss raises all later lags."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._lags: Floats = np.empty(0)
        self._next = 0

    def number(self, stamps: Floats) -> Indices:
        """Numbers for as many of the first samples as are certain. The rest must be offered again."""
        numbers = self._next + np.arange(len(stamps), dtype=np.int64)
        known = len(self._lags)
        lags = np.concatenate([self._lags, stamps * self._rate_hz - numbers])
        first = max(known, 1)
        least_to_come = np.minimum.accumulate(lags[first:][::-1])[::-1]
        for at in first + np.flatnonzero(least_to_come > lags[first - 1 : -1] + 0.5):
            lost = self._lost(lags[:at], lags[at:])
            if lost is None:
                lags, numbers = lags[:at], numbers[: at - known]
                break
            lags[at:] -= lost
            numbers[at - known :] += lost
        self._lags = lags[-round(HISTORY_S * self._rate_hz) :]
        self._next = int(numbers[-1]) + 1 if len(numbers) else self._next
        return numbers

    @np.errstate(invalid="ignore")
    def _lost(self, before: Floats, after: Floats) -> int | None:
        """The samples lost between these lags; None while it is too early to tell."""
        recent = before[-round(RECENT_S * self._rate_hz) :]
        rise = min(after.min() - recent.min(), after[0] - recent[-1])
        if not 0.5 + 2 * (np.median(recent) - recent.min()) < rise < LARGEST_LOSS:
            return 0
        if len(after) < LASTING_S * self._rate_hz:
            return None
        # Only lateness makes a lag fall. The more stamps agree on a rise, the less can they all be late.
        steps = np.diff(before)
        falls = -steps[steps < -STEP]
        lateness = np.median(falls) if len(falls) >= FEWEST_FALLS else 0.0
        stamps = 1 + np.count_nonzero(np.abs(np.diff(after)) > STEP)
        return round(rise) if rise > RARELY_LATE * lateness / stamps else 0
