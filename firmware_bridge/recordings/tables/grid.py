"""Rows of numbers, whether from text or from an array, before anything is known of what they mean."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.stated import StatedRate

LARGEST = 1e20  # beyond a Unix time in ns; instruments write 9.9e37 for a reading out of range
HEAD_ROWS = 32_768  # the columns and the clock's habits are judged on these: a minute at 500 Hz


@dataclass(frozen=True)
class TableRows:
    places: Indices
    """The line or row number of each, for messages."""
    values: Floats
    """Rows × columns, with NaN for missing values and for text."""

    @staticmethod
    def of(places: Indices, values: np.ndarray) -> "TableRows":
        values = np.asarray(values, float)
        return TableRows(places, np.where(np.abs(values) > LARGEST, np.nan, values))

    @staticmethod
    def joined(pieces: Sequence["TableRows"]) -> "TableRows":
        return TableRows(np.hstack([p.places for p in pieces]), np.vstack([p.values for p in pieces]))

    def at(self, rows: slice | Flags | Indices) -> "TableRows":
        return TableRows(self.places[rows], self.values[rows])


@dataclass(frozen=True)
class Grid:
    format: str
    names: tuple[str, ...]
    """Empty for a column that has none."""
    units: tuple[str, ...]
    pieces: Callable[[list[str]], Iterator[TableRows]] = lambda warnings: iter(())
    """Reads from the start, and appends its warnings to the list that it is given."""
    rates: tuple[StatedRate, ...] = ()
    doubts: Mapping[int, str] = field(default_factory=dict)
    """The columns that the file itself shows to be no leads, and how."""
    holds: Mapping[int, Holds] = field(default_factory=dict)
    """What the columns hold that hold no numbers."""
    listed: tuple[str, ...] = ()
    """Labels that are not one for each column. They may prove to be one for each signal."""
    no_rate: str = "it has no time column and states no sample rate"
    warnings: tuple[str, ...] = ()
    title: str = ""
    file_name: str = ""
    place: str = "line"

    @staticmethod
    def of(format: str, pairs: Sequence[tuple[str, str]], **others: Any) -> "Grid":
        return Grid(format, tuple(name for name, _ in pairs), tuple(unit for _, unit in pairs), **others)
