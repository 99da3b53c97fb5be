"""The proportions of each heart's beat, and a lead cut into beats. Lengths are in samples."""

from dataclasses import dataclass

import numpy as np

from edge.dsp.arrays import cut, middle, trimmed_mean
from firmware_bridge.blocks import Floats, Indices

MIN_SHAPE_BEATS = 3
NEXT_BEAT_SHARE = 0.36  # of an interval belongs to the beat that ends it: its P wave
FADE_SAMPLES = 10  # over which a beat fades in and out


@dataclass(frozen=True)
class Shape:
    before: int
    after: int
    """From the P wave's start to the R peak, and from there to the T wave's end, at a slow rate."""
    half_qrs: int
    detail: float
    """The σ of the narrowest wave."""
    rank: int
    """The most ways in which the beats may be taken to differ."""


MATERNAL = Shape(before=125, after=240, half_qrs=36, detail=2.0, rank=3)
FETAL = Shape(before=60, after=130, half_qrs=16, detail=1.3, rank=1)


@dataclass(frozen=True)
class Cycles:
    """A lead's beats, one in each row, no longer than the usual interval."""

    rows: Floats
    """NaN in gaps and beyond the ends."""
    mean: Floats
    before: int
    """The column of the R peak."""

    @classmethod
    def of(cls, lead: Floats, beats: Indices, shape: Shape) -> "Cycles":
        interval = float(middle(np.diff(beats)))
        before = max(
            shape.half_qrs + FADE_SAMPLES,
            min(shape.before, round(NEXT_BEAT_SHARE * interval) + FADE_SAMPLES // 2),
        )
        after = max(shape.half_qrs + FADE_SAMPLES, min(shape.after, round(interval) - before + FADE_SAMPLES))
        rows = cut(np.where(lead == 0, np.nan, lead)[None], beats, before, after)[:, 0]
        return cls(rows, trimmed_mean(rows), before)

    @property
    def taper(self) -> Floats:
        """A trapezoid. Where two beats meet at the usual interval, their slopes add up to one."""
        rise = np.minimum((np.arange(len(self.mean)) + 0.5) / FADE_SAMPLES, 1)
        return rise * rise[::-1]
