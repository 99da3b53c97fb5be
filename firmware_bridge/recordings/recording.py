"""An opened recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings.failures import reading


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
    _blocks: Callable[[], Iterator[Block]] = field(repr=False)

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def duration_s(self) -> float:
        return self.samples / self.info.rate_hz

    def __iter__(self) -> Iterator[Block]:
        with reading(self.path):
            yield from self._blocks()

    def close(self) -> None:
        """Nothing is held open."""

    def read(self) -> Floats:
        """The whole recording as samples × leads, with NaN where samples are missing."""
        whole = np.full((self.samples, self.info.leads), np.nan)
        for block in self:
            whole[block.first_index : block.end_index] = block.samples
        return whole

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


def _few(labels: list[str], most: int = 4) -> str:
    if len(labels) <= most:
        return ", ".join(labels)
    return f"{', '.join(labels[: most - 1])} and {len(labels) - most + 1} more"
