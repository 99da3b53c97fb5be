"""The last seconds of signal, with the mother found and cancelled: what every later stage looks at."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import runs
from edge.engine.maternal.cancel import MaternalTemplate
from edge.engine.maternal.detect import MaternalBeats
from edge.engine.timers.timer import Timer
from edge.engine.timing import GAP
from edge.models.features import high_pass
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats

MIXING_SPAN = 8 * RATE_HZ
MIXING_FLOOR = 0.05  # of a lead's power, so that a small difference between two like leads counts for little
MISSING_SHARE = 0.3


@dataclass(frozen=True)
class History:
    origin: int
    """The stream position of the first sample here."""
    leads: Floats
    residual: Floats
    """Leads × samples, as is `leads`; both are zero where `missing`."""
    missing: Flags
    lost: Flags
    mother: MaternalBeats
    template: MaternalTemplate | None
    """With which she was cancelled."""
    timers: tuple[Timer, ...] = ()
    """Their pulses are gone from both `leads` and `residual`."""

    @property
    def end(self) -> int:
        return self.origin + len(self.lost)

    @property
    def maternal(self) -> list[float]:
        """The stream positions of her beats."""
        return [self.origin + beat for beat in self.mother.beats.tolist()]

    @cached_property
    def _fast(self) -> Floats:
        return high_pass(self.residual)

    @cached_property
    def whitener(self) -> Floats:
        """Mixes the leads that are on, so that their noise is uncorrelated and of one size."""
        fast, holes = self._fast[:, -MIXING_SPAN:], self.missing[:, -MIXING_SPAN // 2 :]
        covariance = fast @ fast.T
        scales = (holes.mean(axis=1) < MISSING_SHARE) / np.sqrt(covariance.diagonal() + 1e-60)
        powers, axes = np.linalg.eigh(covariance * scales * scales[:, None])
        return (axes / np.sqrt(np.maximum(powers, 0) + MIXING_FLOOR)).T * scales

    @cached_property
    def white(self) -> Floats:
        """The residual, high-passed and mixed by the `whitener`."""
        return self.whitener @ self._fast

    def until(self, end: int) -> "History":
        """As it stood at an earlier stream position."""
        stop = end - self.origin
        seen = self.mother.beats < stop
        return History(
            self.origin,
            self.leads[:, :stop],
            self.residual[:, :stop],
            self.missing[:, :stop],
            self.lost[:stop],
            MaternalBeats(self.mother.beats[seen], self.mother.confidences[seen]),
            self.template,
            self.timers,
        )

    def holes(self) -> list[tuple[int, int]]:
        """Stream positions between which no lead has signal."""
        holes = runs(np.logical_and.reduce(self.missing))
        return [(self.origin + start, self.origin + stop) for start, stop in holes]


class ReportSpan(NamedTuple):
    """The part of the stream that one step reports on, and what is missing around it, as stream positions."""

    start: int
    stop: int
    end: int
    """Of the signal that is known."""
    holes: list[tuple[int, int]]
    gaps: list[tuple[int, int]]
    """The holes across which no interval is measured."""
    still_since: float
    """When the wearer last moved. The false beats of a movement are no breaks in the rhythm."""

    @classmethod
    def of(cls, history: History, start: int, stop: int, still_since: float = 0.0) -> "ReportSpan":
        holes = history.holes()
        gaps = [(low, high) for low, high in holes if high - low > GAP]
        return cls(start, stop, history.end, holes, gaps, still_since)
