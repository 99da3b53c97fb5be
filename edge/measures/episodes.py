"""Accelerations and decelerations, by the "15 by 15" convention."""

from dataclasses import dataclass

import numpy as np

from edge.results import ROW_S
from firmware_bridge.blocks import Floats

MIN_CHANGE_BPM = 15.0
MIN_DURATION_S = 15.0  # of rate actually seen, from leaving the baseline to returning
PROLONGED_S = 180.0  # FIGO's limit
AT_BASELINE_BPM = 5.0  # nearer than this, the rate has not left the baseline
# The time that an episode must spend 15 bpm away. Experts pass over brief dips more than brief peaks.
MIN_RISE_S, MIN_FALL_S = 4.0, 8.0
MAX_RETURN_S = 5.0  # touching the baseline for no longer than this does not end an episode
MAX_BRIDGED_S = 60.0  # signal is often lost at the bottom of a deceleration, which does not make it two
REBOUND_S = 60.0  # a rise that starts this soon after a prolonged deceleration is part of its recovery
MIN_RISE_FROM_BPM = 100.0  # a rise from a baseline below this is a recovery too


@dataclass(frozen=True)
class Episode:
    start_s: float
    duration_s: float
    peak_bpm: float
    """The rate furthest from the baseline."""
    change_bpm: float
    """From the baseline to that rate; negative in a deceleration."""
    prolonged: bool = False
    """A deceleration of over three minutes."""
    ongoing: bool = False
    """Still going at the run's last rate, so it lasted at least `duration_s`."""

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


def find_episodes(
    rates_bpm: Floats, baseline_bpm: Floats, provisional: bool
) -> tuple[tuple[Episode, ...], tuple[Episode, ...]]:
    """The accelerations and the decelerations. Both arrays hold a value or NaN for every row.

    A `provisional` baseline may itself be a fall, so a rise at either end of the run is not counted.
    """
    falls = _excursions(rates_bpm, baseline_bpm, -1, MIN_FALL_S)
    recoveries_s = [fall.end_s for fall in falls if fall.prolonged]
    first_s = np.isfinite(rates_bpm).argmax() * ROW_S if len(rates_bpm) else 0
    rises = tuple(
        rise
        for rise in _excursions(rates_bpm, baseline_bpm, 1, MIN_RISE_S)
        if rise.peak_bpm - rise.change_bpm >= MIN_RISE_FROM_BPM
        and not any(0 <= rise.start_s - end_s <= REBOUND_S for end_s in recoveries_s)
        and not (provisional and (rise.ongoing or rise.start_s == first_s))
    )
    return rises, falls


def _excursions(rates_bpm: Floats, baseline_bpm: Floats, sign: int, min_peak_s: float) -> tuple[Episode, ...]:
    change_bpm = sign * (rates_bpm - baseline_bpm)
    away = np.flatnonzero(change_bpm > AT_BASELINE_BPM)
    shown = np.flatnonzero(np.isfinite(rates_bpm))
    returned = (np.diff(np.searchsorted(shown, away)) - 1) * ROW_S > MAX_RETURN_S
    lost = (np.diff(away) - 1) * ROW_S > MAX_BRIDGED_S
    episodes = []
    for rows in np.split(away, np.flatnonzero(returned | lost) + 1):
        if len(rows) * ROW_S < MIN_DURATION_S:
            continue
        if np.count_nonzero(change_bpm[rows] >= MIN_CHANGE_BPM) * ROW_S < min_peak_s:
            continue
        peak = rows[np.argmax(change_bpm[rows])]
        duration_s = float((rows[-1] + 1 - rows[0]) * ROW_S)
        episodes.append(
            Episode(
                start_s=float(rows[0] * ROW_S),
                duration_s=duration_s,
                peak_bpm=round(float(rates_bpm[peak]), 1),
                change_bpm=round(sign * float(change_bpm[peak]), 1),
                prolonged=sign < 0 and duration_s > PROLONGED_S,
                ongoing=bool(rows[-1] == shown[-1]),
            )
        )
    return tuple(episodes)
