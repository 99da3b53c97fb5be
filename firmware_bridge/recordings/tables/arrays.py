"""Arrays as tables, and NumPy's files. The longer side of an array is time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.recordings.contents import (
    BLOCK_SAMPLES,
    MAX_CHANNELS,
    Contents,
    UnreadableError,
    library,
)
from firmware_bridge.recordings.tables.grid import Grid, TableRows
from firmware_bridge.recordings.tables.signals import contents_of


def open_npy(path: Path, given_hz: float | None) -> Contents:
    length, width = _mapped(path).shape
    grid = Grid("NumPy", ("",) * width, ("",) * width)
    # Mapped afresh for each piece, because the pages of a map that is kept stay resident.
    return contents_of(filled(grid, lambda rows: _mapped(path)[rows], length), given_hz)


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
