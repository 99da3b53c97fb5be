"""Accelerations and decelerations, by the "15 by 15" convention."""

from dataclasses import dataclass

import numpy as np

from edge.results import ROW_S
from firmware_bridge.blocks import Floats

MIN_CHANGE_BPM = 15.0
MIN_DURATION_S = 15.0  # of rate actually seen, from leaving the baseline to returning
AT_BASELINE_BPM = 5.0  # nearer than this, the rate has not left the baseline
MIN_PEAK_S = 1.0  # longer than an ectopic beat and its pause
MAX_BRIDGED_S = 15.0  # signal is often lost at the bottom of a deceleration, which does not make it two


@dataclass(frozen=True)
class Episode:
    start_s: float
    duration_s: float
    peak_bpm: float
    """The rate furthest from the baseline."""
    change_bpm: float
    """From the baseline to that rate; negative in a deceleration."""


def find_episodes(rates_bpm: Floats, baseline_bpm: Floats, direction: int) -> tuple[Episode, ...]:
    """Rises for a `direction` of 1, falls for -1. Both arrays hold a value or NaN for every row."""
    change_bpm = direction * (rates_bpm - baseline_bpm)
    away = np.flatnonzero(change_bpm > AT_BASELINE_BPM)
    returns = np.flatnonzero(change_bpm <= AT_BASELINE_BPM)
    returned = np.diff(np.searchsorted(returns, away)) > 0
    lost = (np.diff(away) - 1) * ROW_S > MAX_BRIDGED_S
    episodes = []
    for rows in np.split(away, np.flatnonzero(returned | lost) + 1):
        if len(rows) * ROW_S < MIN_DURATION_S:
            continue
        if np.count_nonzero(change_bpm[rows] >= MIN_CHANGE_BPM) * ROW_S < MIN_PEAK_S:
            continue
        peak = rows[np.argmax(change_bpm[rows])]
        episodes.append(
            Episode(
                start_s=float(rows[0] * ROW_S),
                duration_s=float((rows[-1] + 1 - rows[0]) * ROW_S),
                peak_bpm=round(float(rates_bpm[peak]), 1),
                change_bpm=round(direction * float(change_bpm[peak]), 1),
            )
        )
    return tuple(episodes)
