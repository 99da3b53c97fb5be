"""Arrays as tables, and which of a file's arrays or streams holds the leads. The longer side is time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.recordings.contents import (
    BLOCK_SAMPLES,
    MAX_CHANNELS,
    Channel,
    Contents,
    UnreadableError,
    library,
)
from firmware_bridge.recordings.leads import Kind, LeadChoice, default_leads
from firmware_bridge.recordings.selection import kind_of_channel, select
from firmware_bridge.recordings.tables.grid import Grid, TableRows
from firmware_bridge.recordings.tables.signals import contents_of, head_and_columns


def open_npy(path: Path) -> Grid:
    length, width = _mapped(path).shape
    # Mapped afresh for each piece, because the pages of a map that is kept stay resident.
    return filled(Grid.of("NumPy", [("", "")] * width), lambda rows: _mapped(path)[rows], length)


def filled(grid: Grid, read: Callable[[slice], np.ndarray], length: int) -> Grid:
    """Gives a grid its rows, from a function that reads some of them."""

    def pieces(_: list[str]) -> Iterator[TableRows]:
        for start in range(0, length, BLOCK_SAMPLES):
            stop = min(start + BLOCK_SAMPLES, length)
            yield TableRows.of(np.arange(start, stop) + 1, read(slice(start, stop)))

    return replace(grid, pieces=pieces, place="row")


def _mapped(path: Path) -> np.ndarray:
    with library("a .npy array of numbers", "numpy.lib.format") as npy:
        return as_rows(npy.open_memmap(path, mode="r"), "the array")


def as_rows(array: np.ndarray, name: str) -> np.ndarray:
    array = array.squeeze()
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise UnreadableError(f"{name} is {array.dtype} of shape {array.shape}, not samples by leads")
    array = array.reshape(len(array), -1)
    if min(array.shape) > MAX_CHANNELS:
        raise UnreadableError(f"{name} has shape {array.shape}, and neither side can be the leads")
    return array if array.shape[0] >= array.shape[1] else array.T


def open_part(grids: Mapping[str, Grid], given_hz: float | None, leads: LeadChoice) -> Contents:
    """Labels decide, never size; failing that, the user. Every part's channels are listed and numbered."""
    channels = [
        Channel(signal.label, signal.unit, None, 0, doubt=signal.doubt, part=name)
        for name, grid in grids.items()
        for signal in head_and_columns(grid)[1].signals
    ]
    if not channels:
        raise UnreadableError("it has no array or stream of signal, only times, counters or text")
    kinds = [kind_of_channel(channel) for channel in channels]
    numbers: dict[str, list[int]] = {}
    for index in sorted(default_leads(kinds) if leads is None else select(channels, leads).indices):
        numbers.setdefault(channels[index].part, []).append(index + 1)
    if len(numbers) > 1:
        ways = ", ".join(f"{_span(own)} for {name}" for name, own in numbers.items())
        cause = f"any of {', '.join(numbers)} could be the leads" if leads is None else "--leads mixes them"
        raise UnreadableError(f"{cause}; give one's name to --leads, or choose with --leads: {ways}")

    name, parts = next(iter(numbers), channels[0].part), [channel.part for channel in channels]
    contents, first = contents_of(grids[name], given_hz), parts.index(name)
    listed = [
        replace(channel, doubt=channel.doubt or (f"in {channel.part}" if kind == Kind.UNKNOWN else str(kind)))
        for channel, kind in zip(channels, kinds, strict=True)
    ]
    listed[first : first + parts.count(name)] = [replace(channel, part=name) for channel in contents.channels]
    contents, read = replace(contents, channels=tuple(listed)), contents.blocks
    return replace(contents, blocks=lambda indices, skip: read([index - first for index in indices], skip))


def _span(numbers: list[int]) -> str:
    is_range = len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{numbers[0]}-{numbers[-1]}" if is_range else ",".join(map(str, numbers))
