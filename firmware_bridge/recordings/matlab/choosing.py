"""Which arrays of a .mat file are the leads. Labels decide, never size; failing that, the user does."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.recordings.contents import BLOCK_SAMPLES, Channel, Contents, UnreadableError, printable
from firmware_bridge.recordings.leads import Kind, LeadChoice, default_leads, kind_of
from firmware_bridge.recordings.matlab.known import known_contents
from firmware_bridge.recordings.matlab.loading import load
from firmware_bridge.recordings.matlab.variables import Array, find_arrays
from firmware_bridge.recordings.selection import kind_of_channel, select
from firmware_bridge.recordings.tables.arrays import array_pieces
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.heading import name_and_unit
from firmware_bridge.recordings.tables.signals import contents_of, head_and_columns
from firmware_bridge.recordings.units import seconds_per

_STRUCT_OF_ONE_LEAD = re.compile(r"(ch|chan|channels?|leads?|signals?|ecg|abd\w*?)[._]?\d+$", re.IGNORECASE)


@dataclass(frozen=True)
class _Candidate:
    """Arrays that can be read side by side."""

    arrays: list[Array]
    grid: Grid
    channels: list[Channel]

    @property
    def name(self) -> str:
        return printable(" + ".join(array.path for array in self.arrays if not _is_time(array)), 40)


def open_mat(path: Path, given_hz: float | None, leads: LeadChoice) -> Contents:
    top = load(path)
    if known := known_contents(top, path):
        return known
    candidates = [c for c in map(_candidate, _side_by_side(find_arrays(top))) if c.channels]
    if not candidates:
        raise UnreadableError("it has no array of signal, only times or counters")
    owners = [number for number, candidate in enumerate(candidates) for _ in candidate.channels]
    channels = [channel for candidate in candidates for channel in candidate.channels]
    if leads is None:
        wanted = default_leads([kind_of_channel(channel) for channel in channels])
    else:
        wanted = select(channels, leads).indices
    numbers = sorted({owners[index] for index in wanted}) or [0]
    if len(numbers) > 1:
        names = ", ".join(candidates[number].name for number in numbers)
        ways = ", ".join(
            f"{_span(wanted, owners, number)} for {candidates[number].name}" for number in numbers
        )
        cause = f"any of {names} could be the leads" if leads is None else "--leads mixes different arrays"
        raise UnreadableError(f"{cause}; choose with --leads: {ways}")

    chosen, first = candidates[numbers[0]], owners.index(numbers[0])
    if given_hz is None and wanted:
        _check_rate_is_its_own(chosen, candidates)
    contents = contents_of(chosen.grid, given_hz)
    listed = [replace(channel, doubt=_why_not(channel)) for channel in channels]
    listed[first : first + len(chosen.channels)] = contents.channels
    return replace(
        contents,
        channels=tuple(listed),
        blocks=lambda indices: contents.blocks([index - first for index in indices]),
    )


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


def _candidate(arrays: list[Array]) -> _Candidate:
    def piece(start: int) -> np.ndarray:
        return np.hstack([array.rows[start : start + BLOCK_SAMPLES] for array in arrays])

    pairs = [pair for array in arrays for pair in zip(array.labels, array.units, strict=True)]
    names, units = zip(
        *(
            name_and_unit(label, "" if is_time_name(label) and not seconds_per(unit) else unit)
            for label, unit in pairs
        ),
        strict=True,
    )
    length = len(arrays[0].rows)
    pieces = partial(array_pieces, piece, length)
    grid = Grid("MATLAB", names, units, (Holds.NUMBER,) * len(names), pieces, arrays[-1].rates, place="row")
    signals = head_and_columns(grid)[1].signals
    return _Candidate(arrays, grid, [Channel(s.label, s.unit, None, length, doubt=s.doubt) for s in signals])


def _span(wanted: Sequence[int], owners: Sequence[int], owner: int) -> str:
    numbers = [index + 1 for index in wanted if owners[index] == owner]
    is_range = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1))
    return f"{numbers[0]}-{numbers[-1]}" if is_range else ",".join(map(str, numbers))


def _why_not(channel: Channel) -> str:
    kind = kind_of_channel(channel)
    return str(kind) if kind in (Kind.CHEST, Kind.SCALP, Kind.OTHER) else "in another array"


def _check_rate_is_its_own(chosen: _Candidate, candidates: Sequence[_Candidate]) -> None:
    """One `fs` beside arrays of different lengths is taken for the longest one's."""
    array = chosen.arrays[-1]
    if array.rate_source is None or any(map(_is_time, chosen.arrays)):
        return
    for other in candidates:
        rival = other.arrays[-1]
        if rival.rate_source == array.rate_source and len(rival.rows) > 1.05 * len(array.rows):
            raise UnreadableError(
                f"its rate of {' or '.join(map(str, array.rates))} could be that of {chosen.name} "
                f"or of the longer {other.name}; give the rate with --rate HZ"
            )
