"""Found beats against reference beats."""

from dataclasses import dataclass, field

import numpy as np

from edge.scoring.reference import TOLERANCE_S, Times, annotated, in_order
from firmware_bridge.blocks import Flags, Floats

EDGE_S = 1.0


@dataclass(frozen=True)
class BeatScore:
    """Counts of beats, and from them `sensitivity`, `ppv` and `f1` in percent."""

    hits: int
    false: int
    missed: int
    interval_errors_ms: Floats
    """Found minus reference, for each interval between two hits in a row."""
    timing_errors_ms: Floats = field(default_factory=lambda: np.zeros(0))
    """Found minus reference, for each hit."""

    @property
    def sensitivity(self) -> float:
        return 100 * self.hits / max(self.hits + self.missed, 1)

    @property
    def ppv(self) -> float:
        return 100 * self.hits / max(self.hits + self.false, 1)

    @property
    def f1(self) -> float:
        return 200 * self.hits / max(2 * self.hits + self.false + self.missed, 1)


def match_beats(found_s: Times, reference_s: Times, duration_s: float) -> BeatScore:
    """Pair found and reference beats one to one, within 50 ms.

    The first and last second are left out, and so is whatever the reference does not annotate.

    Args:
        found_s: A detector's beats, in seconds from the first sample, in any order.
        reference_s: The true beats, likewise. If there are none, every found beat is false.
        duration_s: The length of the recording.

    Example:
        >>> score = match_beats([1.51, 2.0, 2.3], [1.5, 2.0, 2.5], duration_s=10)
        >>> score.hits, score.false, score.missed, round(score.f1)
        (2, 1, 1, 67)
    """
    found, reference = in_order(found_s, "found beats"), in_order(reference_s, "reference beats")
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

    errors_ms = 1000 * (partners - reference)[inside(reference)]
    hit, interval_errors_ms = np.isfinite(errors_ms), np.diff(errors_ms)
    scored = inside(found) & annotated(found, reference) if len(reference) else inside(found)
    return BeatScore(
        hits=int(hit.sum()),
        false=int((scored & ~paired).sum()),
        missed=int((~hit).sum()),
        interval_errors_ms=interval_errors_ms[np.isfinite(interval_errors_ms)],
        timing_errors_ms=errors_ms[hit],
    )
