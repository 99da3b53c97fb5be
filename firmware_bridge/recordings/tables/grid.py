"""Rows of numbers, whether from text or from an array, before anything is known of what they mean."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from firmware_bridge.blocks import Floats, Indices
from firmware_bridge.recordings.tables.cells import Holds

LARGEST = 1e20  # beyond a Unix time in ns; instruments write 9.9e37 for a reading out of range
HEAD_ROWS = 32_768  # the columns and the clock's habits are judged on these: a minute at 500 Hz


@dataclass(frozen=True)
class Rows:
    places: Indices
    """The line or row number of each, for messages."""
    values: Floats
    """Rows × columns, with NaN for missing values and for text."""


@dataclass(frozen=True)
class Grid:
    format: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    holds: tuple[Holds, ...]
    pieces: Callable[[list[str]], Iterator[Rows]]
    """Reads from the start, and appends its warnings to the list that it is given."""
    rate_hz: float | None = None
    title: str = ""
    file_name: str = ""
    place: str = "line"
