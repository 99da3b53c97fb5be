"""An opened recording."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings.contents import reading


@dataclass(frozen=True)
class Recording:
    """A `Source` that can be read any number of times, in pieces. It holds no file open in between."""

    path: Path
    format: str
    info: StreamInfo
    samples: int
    """The length of each lead, gaps included."""
    left_out: tuple[tuple[str, str], ...]
    """The label of each signal that is not used, and why."""
    warnings: tuple[str, ...]
    stated_rate_hz: float | None
    """The file's own rate, which `info.rate_hz` departs from only when the user overrides it."""
    _blocks: Callable[[int], Iterator[Block]] = field(repr=False)
    """From a sample, or from anywhere before it."""
    seeks: bool = False
    """True if `read` gets to a late stretch without reading what comes before it."""

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def duration_s(self) -> float:
        return self.samples / self.info.rate_hz

    def __iter__(self) -> Iterator[Block]:
        with reading(self.path):
            yield from self._blocks(0)

    def close(self) -> None:
        """Nothing is held open."""

    def read(self, start_s: float = 0.0, stop_s: float | None = None) -> Floats:
        """Samples × leads in µV (or counts), with NaN where samples are missing.

        `start_s` and `stop_s` are seconds from the start, cut to the recording: `read(60, 70)` gives ten
        seconds, and `read()` everything.
        """
        start, stop = (
            round(min(max(time_s * self.info.rate_hz, 0), self.samples))
            for time_s in (start_s, math.inf if stop_s is None else stop_s)
        )
        with reading(self.path):
            return gathered(self._blocks(start), start, stop, self.info.leads)

    def describe(self) -> str:
        """What was read, in one line."""
        unit = "µV" if self.info.calibrated else "uncalibrated counts"
        line = (
            f"{self.path.name}: {self.format}, {self.info.rate_hz:g} Hz, {self.duration_s:.1f} s, {unit}; "
            f"using {', '.join(self.info.labels)}"
        )
        by_reason: dict[str, list[str]] = {}
        for label, reason in self.left_out:
            by_reason.setdefault(reason, []).append(label)
        groups = [f"{_few(labels)} ({reason})" for reason, labels in by_reason.items()]
        return f"{line}; left out {', '.join(groups)}" if groups else line


def gathered(blocks: Iterable[Block], start: int, stop: int, leads: int) -> Floats:
    """The samples from one index to another, with NaN in the gaps."""
    stretch = np.full((max(0, stop - start), leads), np.nan)
    for block in blocks:
        first, end = max(block.first_index, start), min(block.end_index, stop)
        if first < end:
            stretch[first - start : end - start] = block.samples[first - block.first_index :][: end - first]
        if block.end_index >= stop:
            break
    return stretch


def _few(labels: list[str], most: int = 4) -> str:
    if len(labels) <= most:
        return ", ".join(labels)
    return f"{', '.join(labels[: most - 1])} and {len(labels) - most + 1} more"
