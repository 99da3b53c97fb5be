"""The shape of the fetal beat: a long average, its marks, and the intervals between them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from itertools import pairwise
from typing import Any

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import Floats

VERSION = 1
QTC_FORMULA = "Bazett"
INTERVALS = {
    "pr": ("p_onset_ms", "qrs_onset_ms"),
    "qrs": ("qrs_onset_ms", "qrs_end_ms"),
    "qt": ("qrs_onset_ms", "t_end_ms"),
}
"""The two marks between which each interval lies."""


class Unmeasured(StrEnum):
    """Why an interval is not given."""

    IN_NOISE = "in_noise"
    NOT_REPEATED = "not_repeated"
    NO_CLEAR_EDGE = "no_clear_edge"
    RINGING = "ringing"
    NARROW_BAND = "narrow_band"
    UNMARKED = "unmarked"

    @property
    def why(self) -> str:
        return _WHY[self]


_WHY = {
    Unmeasured.IN_NOISE: "The wave does not stand above the noise.",
    Unmeasured.NOT_REPEATED: "Two halves of the beats do not give the same interval.",
    Unmeasured.NO_CLEAR_EDGE: "The wave has no clear start or end.",
    Unmeasured.RINGING: "A filter in the recorder rings about the QRS.",
    Unmeasured.NARROW_BAND: "The recorder's band cannot carry this wave.",
    Unmeasured.UNMARKED: "A reader took one of its marks away.",
}


@dataclass(frozen=True)
class EcgInterval:
    """A length, or else the reason why there is none."""

    ms: float | None = None
    uncertainty_ms: float | None = None
    """The true length is expected within this much on either side. None if a reader set a mark."""
    reason: Unmeasured | None = None


@dataclass(frozen=True)
class Marks:
    """In ms from the average's `r_index`, so the first two are negative. None where no wave was seen."""

    p_onset_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_end_ms: float | None = None
    t_end_ms: float | None = None


@dataclass(frozen=True)
class Morphology:
    """One long average of the fetal beat, in the source's unit. It covers about one heart cycle."""

    start_s: float
    stop_s: float
    beats: int
    rr_ms: float
    """The mean interval before the averaged beats."""
    rate_hz: float
    r_index: int
    samples: Floats
    """The best combination of the leads."""
    noise: float
    """The noise band reaches this far on either side of `samples`: two standard errors."""
    leads: Floats
    """Leads × samples, in the order of `StreamInfo.labels`. A lead that had no signal is all NaN."""
    lead_noise: Floats
    marks: Marks
    pr: EcgInterval
    qrs: EcgInterval
    qt: EcgInterval

    @property
    def times_ms(self) -> Floats:
        """Of the samples, on the scale of the marks."""
        return (np.arange(len(self.samples)) - self.r_index) * (1000 / self.rate_hz)

    @property
    def qtc_ms(self) -> float | None:
        """The QT corrected for the rate, by `QTC_FORMULA`."""
        return self.qt.ms and round(self.qt.ms / math.sqrt(self.rr_ms / 1000), 1)

    def with_marks(self, marks: Marks) -> "Morphology":
        """As a reader has marked it. An interval whose two marks did not move stays as it was measured."""
        new, old, times_ms = asdict(marks), asdict(self.marks), self.times_ms
        placed = [at for at in new.values() if at is not None]
        if not all(type(at) is not bool and isinstance(at, int | float) for at in placed):
            raise FecgError("a mark must be a number of milliseconds, or null")
        if not all(times_ms[0] <= at <= times_ms[-1] for at in placed):
            raise FecgError(f"the marks must lie on the beat, from {times_ms[0]:g} to {times_ms[-1]:g} ms")
        if any(first >= second for first, second in pairwise(placed)):
            raise FecgError("the marks must be in order: start of P, start of QRS, end of QRS, end of T")
        changed: dict[str, Any] = {}
        for name, (first, last) in INTERVALS.items():
            if new[first] is None or new[last] is None:
                changed[name] = EcgInterval(reason=getattr(self, name).reason or Unmeasured.UNMARKED)
            elif (new[first], new[last]) != (old[first], old[last]):
                changed[name] = EcgInterval(round(new[last] - new[first], 1))
        return replace(self, marks=marks, **changed)

    def figures(self) -> dict[str, Any]:
        """Everything but the waveforms and marks, flat and ready for JSON or a table's row."""
        figures = {name: getattr(self, name) for name in ("start_s", "stop_s", "beats", "rr_ms")}
        for name in INTERVALS:
            interval = getattr(self, name)
            figures[f"{name}_ms"] = interval.ms
            figures[f"{name}_uncertainty_ms"] = interval.uncertainty_ms
            figures[f"{name}_reason"] = interval.reason and interval.reason.value
        return figures | {"qtc_ms": self.qtc_ms, "qtc_formula": QTC_FORMULA}

    def to_json(self) -> dict[str, Any]:
        """The `figures` and all the rest, with null for NaN."""
        waves = {name: _listed(getattr(self, name)) for name in ("samples", "noise", "leads", "lead_noise")}
        place = {"marks": asdict(self.marks), "rate_hz": self.rate_hz, "r_index": self.r_index}
        return {"version": VERSION} | self.figures() | place | waves

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Morphology":
        """The reverse of `to_json`. Raises `FecgError` for anything else."""
        try:
            if stored["version"] > VERSION:
                raise FecgError(f"an averaged beat of version {stored['version']} needs a newer fecg-edge")
            fields: dict[str, Any] = {name: _interval(stored, name) for name in INTERVALS}
            fields |= {
                name: _size(stored[name]) for name in ("start_s", "stop_s", "rr_ms", "rate_hz", "noise")
            }
            fields |= {name: int(stored[name]) for name in ("beats", "r_index")}
            fields |= {name: np.array(stored[name], float) for name in ("samples", "leads", "lead_noise")}
            read = cls(marks=Marks(**stored["marks"]), **fields)
            if read.leads.shape != (*read.lead_noise.shape, len(read.samples)) or read.samples.ndim != 1:
                raise ValueError("its leads differ in length")
            if not (read.rr_ms and np.isfinite(read.samples).all() and 0 <= read.r_index < len(read.samples)):
                raise ValueError("it holds no beat")
            return read.with_marks(read.marks)
        except KeyError as error:
            raise FecgError(f"an averaged beat lacks its key {error}") from error
        except (TypeError, ValueError, ArithmeticError) as error:
            raise FecgError(f"an averaged beat is damaged: {error}") from error


def over_time(averages: Iterable[Morphology]) -> list[Morphology]:
    """A run's averages, each once. One may be given early, while it grows, and then again in full."""
    return list({average.start_s: average for average in averages}.values())


def representative(averages: Iterable[Morphology]) -> Morphology | None:
    """The average that stands for a run: the clearest.

    Choosing the one with the most intervals would pick out any that a long run gave by chance.
    """
    return max(over_time(averages), key=lambda one: np.ptp(one.samples) / (one.noise + 1e-60), default=None)


def _listed(values: Any) -> Any:
    if np.ndim(values):
        return [_listed(value) for value in values]
    return float(f"{values:.4g}") if math.isfinite(values) else None


def _size(value: Any) -> float:
    if not 0 <= value < math.inf:
        raise ValueError(f"{value} is no time or size")
    return float(value)


def _interval(stored: Mapping[str, Any], name: str) -> EcgInterval:
    if stored[f"{name}_ms"] is None:
        return EcgInterval(reason=Unmeasured(stored[f"{name}_reason"]))
    uncertainty_ms = stored[f"{name}_uncertainty_ms"]
    return EcgInterval(_size(stored[f"{name}_ms"]), None if uncertainty_ms is None else _size(uncertainty_ms))
