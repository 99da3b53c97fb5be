"""Arrays as tables, and NumPy's files. The longer side of an array is time."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.recordings.contents import (
    BLOCK_SAMPLES,
    MAX_CHANNELS,
    Contents,
    UnreadableError,
    printable,
)
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.grid import LARGEST, Grid, TableRows
from firmware_bridge.recordings.tables.signals import contents_of


def open_npy(path: Path, given_hz: float | None) -> Contents:
    length, width = as_rows(_mapped(path), "the array").shape

    def piece(start: int) -> np.ndarray:
        """Mapped afresh, because the pages of a map that is kept stay resident."""
        return as_rows(_mapped(path), "the array")[start : start + BLOCK_SAMPLES]

    blank = ("",) * width
    pieces = partial(array_pieces, piece, length)
    return contents_of(Grid("NumPy", blank, blank, (Holds.NUMBER,) * width, pieces, place="row"), given_hz)


def _mapped(path: Path) -> np.ndarray:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:  # a damaged header raises whatever Python's own parser does
        raise UnreadableError(f"it is not a whole .npy array of numbers ({printable(str(error))})") from None


def as_rows(array: np.ndarray, name: str) -> np.ndarray:
    array = array.squeeze()
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise UnreadableError(f"{name} is {array.dtype} of shape {array.shape}, not samples by leads")
    array = array.reshape(len(array), -1)
    if min(array.shape) > MAX_CHANNELS:
        raise UnreadableError(f"{name} has shape {array.shape}, and neither side can be the leads")
    return array if array.shape[0] >= array.shape[1] else array.T


def array_pieces(piece: Callable[[int], np.ndarray], length: int, _: list[str]) -> Iterator[TableRows]:
    for start in range(0, length, BLOCK_SAMPLES):
        values = np.array(piece(start), float)
        values[np.abs(values) > LARGEST] = np.nan
        yield TableRows(np.arange(start + 1, start + 1 + len(values)), values)
