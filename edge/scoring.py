"""The one rule by which beats and rates are scored against a reference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.results import Rate
from firmware_bridge.blocks import Flags, Floats

TOLERANCE_S = 0.05
EDGE_S = 1.0
UNLABELLED_S = 2.0  # no heart that is being annotated pauses this long: the reference is missing there
WRONG_BPM = 10.0
NEAR_S = 2.0
SETTLE_S = 5.0


@dataclass(frozen=True)
class BeatScore:
    """Counts, and from them percentages."""

    hits: int
    false: int
    missed: int
    interval_errors_ms: Floats
    """Found minus reference, for each interval between two hits in a row."""

    @property
    def sensitivity(self) -> float:
        return 100 * self.hits / max(self.hits + self.missed, 1)

    @property
    def ppv(self) -> float:
        return 100 * self.hits / max(self.hits + self.false, 1)

    @property
    def f1(self) -> float:
        return 200 * self.hits / max(2 * self.hits + self.false + self.missed, 1)


@dataclass(frozen=True)
class RateScore:
    rows: int
    shown: int
    wrong: int
    errors_bpm: Floats
    """Each shown rate minus the reference's beat-to-beat rate at its time."""

    @property
    def shown_percent(self) -> float:
        return 100 * self.shown / max(self.rows, 1)

    @property
    def wrong_percent(self) -> float:
        return 100 * self.wrong / max(self.shown, 1)


def annotated(times_s: Floats, reference_s: Floats) -> Flags:
    """Which times lie where the reference has beats."""
    if not len(reference_s):
        return np.zeros(len(times_s), dtype=bool)
    padded = np.concatenate([[-np.inf], reference_s, [np.inf]])
    following = np.searchsorted(reference_s, times_s) + 1
    since_s, until_s = times_s - padded[following - 1], padded[following] - times_s
    return (since_s + until_s < UNLABELLED_S) | (np.minimum(since_s, until_s) <= TOLERANCE_S)


def match_beats(
    found_s: Sequence[float] | Floats, reference_s: Sequence[float] | Floats, duration_s: float
) -> BeatScore:
    """Pair beats one to one within 50 ms, leaving out the first and last second and what is not annotated."""
    found, reference = np.sort(np.asarray(found_s, dtype=float)), np.asarray(reference_s, dtype=float)
    partners = np.full(len(reference), np.nan)
    paired = np.zeros(len(found), dtype=bool)
    at = 0
    for number, time_s in enumerate(reference):
        at = max(at, int(np.searchsorted(found, time_s - TOLERANCE_S)))
        if at < len(found) and found[at] <= time_s + TOLERANCE_S:
            partners[number], paired[at] = found[at], True
            at += 1

    def inside(times_s: Floats) -> Flags:
        return (times_s >= EDGE_S) & (times_s <= duration_s - EDGE_S)

    errors_s = (partners - reference)[inside(reference)]
    hits = int(np.isfinite(errors_s).sum())
    scored = inside(found) & annotated(found, reference) if len(reference) else inside(found)
    interval_errors_ms = 1000 * np.diff(errors_s)
    return BeatScore(
        hits,
        int((scored & ~paired).sum()),
        len(errors_s) - hits,
        interval_errors_ms[np.isfinite(interval_errors_ms)],
    )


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


def match_rates(rates: Sequence[Rate], reference_s: Floats) -> RateScore:
    """Score the fetal rates after the first 5 s. With an empty reference, every shown rate is wrong."""
    times_s = np.array([rate.time_s for rate in rates])
    bpm = np.array([rate.fetal_bpm for rate in rates], dtype=float)
    rows = times_s >= SETTLE_S
    shown = rows & np.isfinite(bpm)
    if len(reference_s) < 2:
        return RateScore(int(rows.sum()), int(shown.sum()), int(shown.sum()), np.zeros(0))
    judged = shown & annotated(times_s, reference_s)
    wrong = ~is_right(times_s[judged], bpm[judged], reference_s)
    interval = np.clip(np.searchsorted(reference_s, times_s[judged]) - 1, 0, len(reference_s) - 2)
    errors_bpm = bpm[judged] - 60 / np.diff(reference_s)[interval]
    return RateScore(int(rows.sum()), int(shown.sum()), int(wrong.sum()), errors_bpm)
