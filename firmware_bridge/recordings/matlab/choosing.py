"""Which arrays of a .mat file can be read side by side."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.recordings.contents import Contents, UnreadableError, printable
from firmware_bridge.recordings.leads import Kind, LeadChoice, kind_of
from firmware_bridge.recordings.matlab.known import known_contents
from firmware_bridge.recordings.matlab.loading import load
from firmware_bridge.recordings.matlab.variables import Array, find_arrays
from firmware_bridge.recordings.tables.arrays import filled
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.heading import name_and_unit
from firmware_bridge.recordings.tables.parts import open_part
from firmware_bridge.recordings.units import seconds_per

_STRUCT_OF_ONE_LEAD = re.compile(r"(ch|chan|channels?|leads?|signals?|ecg|abd\w*?)[._]?\d+$", re.IGNORECASE)


def open_mat(path: Path, given_hz: float | None, leads: LeadChoice) -> Contents:
    top = load(path)
    if known := known_contents(top, path, given_hz):
        return known
    sets = {
        printable(" + ".join(array.path for array in arrays if not _is_time(array)), 200): arrays
        for arrays in _side_by_side(find_arrays(top))
    }
    name, contents = open_part({name: _grid(arrays) for name, arrays in sets.items()}, given_hz, leads)
    array = sets[name][-1]
    if given_hz is None and array.rate_source is not None and not _is_time(sets[name][0]):
        for other in dict.fromkeys(channel.part for channel in contents.channels):
            rival = sets[other][-1]  # one `fs` beside arrays of different lengths is the longest one's
            if rival.rate_source == array.rate_source and len(rival.rows) > 1.05 * len(array.rows):
                raise UnreadableError(
                    f"its rate of {' or '.join(map(str, array.rates))} could be that of {name} "
                    f"or of the longer {other}; give the rate with --rate HZ"
                )
    return contents


def _is_time(array: Array) -> bool:
    return array.rows.shape[1] == 1 and is_time_name(array.name)


def _side_by_side(arrays: Sequence[Array]) -> list[list[Array]]:
    """Those of one struct, length and rate, but never two matrices. Each set gets its time vector."""
    groups: dict[object, list[Array]] = {}
    for array in itertools.filterfalse(_is_time, arrays):
        home = ".".join(array.where)
        if array.rows.shape[1] == 1 and _STRUCT_OF_ONE_LEAD.search(home):
            home = home.rstrip("0123456789")
        elif array.rows.shape[1] == 1 and kind_of(array.labels[0]) == Kind.ABDOMINAL and home[-1:].isdigit():
            home = ".".join(array.where[:-1]) if array.where[-1].isdigit() else home
        groups.setdefault((home, len(array.rows), array.rates), []).append(array)
    sets = []
    for group in groups.values():
        matrices = [array for array in group if array.rows.shape[1] > 1]
        vectors = [array for array in group if array.rows.shape[1] == 1]
        sets += [group] if len(matrices) < 2 else [*([matrix] for matrix in matrices), vectors]
    return [[*_times_of(group[0], arrays), *group] for group in sets if group]


def _times_of(array: Array, arrays: Sequence[Array]) -> list[Array]:
    times = [
        time
        for time in filter(_is_time, arrays)
        if len(time.rows) == len(array.rows) and time.where == array.where[: len(time.where)]
    ]
    return [time for time in times if len(time.where) == max(len(other.where) for other in times)]


def _grid(arrays: list[Array]) -> Grid:
    pairs = [
        name_and_unit(label, "" if is_time_name(label) and not seconds_per(unit) else unit)
        for array in arrays
        for label, unit in zip(array.labels, array.units, strict=True)
    ]
    listed = next((array.listed for array in arrays if array.listed), ())
    grid = Grid.of("MATLAB", pairs, rates=arrays[-1].rates, listed=listed)
    return filled(grid, lambda rows: np.hstack([array.rows[rows] for array in arrays]), len(arrays[0].rows))
