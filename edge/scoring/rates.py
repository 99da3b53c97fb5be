"""Shown fetal rates against reference beats."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from edge.results import Rate
from edge.scoring.reference import Times, annotated, in_order, is_irregular, mean_bpm
from firmware_bridge.blocks import Flags, Floats

WRONG_BPM = 10.0
NEAR_S = 2.0
WRONG_SHARE = 0.1  # of the mean rate, for an irregular rhythm
MEAN_WINDOWS_S = (4.0, 8.0)
SETTLE_S = 5.0


@dataclass(frozen=True)
class RateScore:
    """Counts of rows of rates, and from them percentages."""

    rows: int
    shown: int
    wrong: int
    errors_bpm: Floats
    """Each shown rate minus the reference's: beat to beat, or its mean over 4 s in an irregular rhythm."""

    @property
    def shown_percent(self) -> float:
        return 100 * self.shown / max(self.rows, 1)

    @property
    def wrong_percent(self) -> float:
        """Of the rates shown."""
        return 100 * self.wrong / max(self.shown, 1)

    @property
    def wrong_percent_of_time(self) -> float:
        """Of all rows, so that a few wrong rates among few shown do not look like many."""
        return 100 * self.wrong / max(self.rows, 1)


def is_right(times_s: Floats, rates_bpm: Floats, reference_s: Floats) -> Flags:
    """Whether each rate is within 10 bpm of some beat-to-beat rate of the reference within 2 s."""
    reference_bpm = 60 / np.diff(reference_s)
    lows = np.searchsorted(reference_s[1:], times_s - NEAR_S)
    highs = np.searchsorted(reference_s[1:], times_s + NEAR_S, side="right")
    near = (reference_bpm[low:high] for low, high in zip(lows, highs, strict=True))
    return np.array(
        [np.any(np.abs(true - bpm) <= WRONG_BPM) for true, bpm in zip(near, rates_bpm, strict=True)],
        dtype=bool,
    )


def is_right_mean(times_s: Floats, rates_bpm: Floats, reference_s: Floats) -> Flags:
    """Whether each rate is within 10 % of the true mean rate of the 4 s or of the 8 s around it."""
    means_bpm = np.array([mean_bpm(times_s, reference_s, window_s) for window_s in MEAN_WINDOWS_S])
    return np.asarray(np.any(np.abs(rates_bpm - means_bpm) <= WRONG_SHARE * means_bpm, axis=0))


def match_rates(rates: Iterable[Rate], reference_s: Times, irregular: bool | None = False) -> RateScore:
    """Count the fetal rates shown after the first 5 s, and those of them that are wrong.

    Args:
        rates: Rows of rates, from the engine or from a run folder.
        reference_s: The true beats, in seconds. If there are none, every shown rate is wrong.
        irregular: Which rule applies. False: a rate is wrong when it is over 10 bpm from every beat-to-beat
            rate within 2 s. True: when it is over 10 % from the mean rate of both the 4 s and the 8 s around
            it. None: the second rule wherever the reference is irregular, and the first elsewhere.

    Example:
        >>> rates = [Rate(6.0, 121.0, None, 1.0), Rate(6.25, 60.0, None, 1.0)]
        >>> match_rates(rates, reference_s=np.arange(0, 10, 0.5)).wrong_percent
        50.0
    """
    reference = np.unique(in_order(reference_s, "reference beats"))
    times_s, bpm = np.array([(rate.time_s, rate.fetal_bpm) for rate in rates], dtype=float).reshape(-1, 2).T
    rows = times_s >= SETTLE_S
    shown = rows & np.isfinite(bpm)
    if len(reference) < 2:
        return RateScore(int(rows.sum()), int(shown.sum()), int(shown.sum()), np.zeros(0))

    judged = shown & annotated(times_s, reference)
    times_s, bpm = times_s[judged], bpm[judged]
    by_mean = is_irregular(times_s, reference) if irregular is None else np.full(len(bpm), irregular)
    right = np.where(by_mean, is_right_mean(times_s, bpm, reference), is_right(times_s, bpm, reference))
    interval = np.clip(np.searchsorted(reference, times_s) - 1, 0, len(reference) - 2)
    true_bpm = np.where(
        by_mean, mean_bpm(times_s, reference, MEAN_WINDOWS_S[0]), 60 / np.diff(reference)[interval]
    )
    return RateScore(int(rows.sum()), int(shown.sum()), int((~right).sum()), bpm - true_bpm)
