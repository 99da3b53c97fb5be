"""NumPy and MATLAB files. The longer side of an array is time."""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.recordings.contents import BLOCK_SAMPLES, MAX_CHANNELS, Contents, UnreadableError
from firmware_bridge.recordings.failures import printable
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.grid import LARGEST, Grid, Rows
from firmware_bridge.recordings.tables.heading import name_and_unit
from firmware_bridge.recordings.tables.signals import contents_of

MAX_MAT_VALUES = 32_000_000  # it can only be loaded whole: 256 MB, or an hour of eight leads at 1 kHz
_RATE_NAME = re.compile(r"fs|sr|srate|sfreq|rate|sampl(e|ing)_?(rate|freq|frequency)|(fs|rate)_?hz", re.I)
_LABELS_NAME = re.compile(r"(chan(nel)?_?|lead_?|sig_?)?(labels|names)|channels|leads", re.I)
_UNIT_NAME = re.compile(r"units?", re.I)


def open_npy(path: Path, rate_is_given: bool) -> Contents:
    shape = _mapped(path).shape
    width = _as_rows(_mapped(path), "the array").shape[1]

    def piece(start: int) -> np.ndarray:
        """Mapped afresh, because the pages of a map that is kept stay resident."""
        return _as_rows(_mapped(path), "the array")[start : start + BLOCK_SAMPLES]

    blank = ("",) * width
    pieces = partial(_pieces, piece, max(shape))
    return contents_of(
        Grid("NumPy", blank, blank, (Holds.NUMBER,) * width, pieces, place="row"), rate_is_given
    )


def open_mat(path: Path, rate_is_given: bool) -> Contents:
    """Every numeric variable as long as the longest gives columns; `fs`, `labels` and `unit` are read too."""
    variables = _load_mat(path)
    numeric = {name: v for name, v in variables.items() if v.dtype.kind in "iuf" and v.size}
    length = max((max(value.shape, default=1) for value in numeric.values()), default=0)
    if length < 2:
        raise UnreadableError("it holds no array of samples")
    arrays = {name: _as_rows(v, name) for name, v in numeric.items() if max(v.shape, default=1) == length}
    if sum(array.shape[1] > 1 for array in arrays.values()) > 1:
        raise UnreadableError(
            f"any of {printable(', '.join(arrays))} could be the leads; save only one of them"
        )

    labels, unit = _texts(variables, _LABELS_NAME), _texts(variables, _UNIT_NAME)
    columns = []
    for name, array in arrays.items():
        count = array.shape[1]
        numbered = [f"{name} {number}" for number in range(1, count + 1)]
        own = [name] if count == 1 else labels if len(labels) == count else numbered
        shared_unit = unit[0] if len(set(unit)) == 1 and not is_time_name(name) else ""
        columns += [name_and_unit(label, shared_unit) for label in own]
    rates = [float(v.item()) for name, v in numeric.items() if v.size == 1 and _RATE_NAME.fullmatch(name)]
    if len(set(rates)) > 1 and not rate_is_given:
        raise UnreadableError(f"it states several sample rates, {rates}; give --rate")

    def piece(start: int) -> np.ndarray:
        return np.hstack([array[start : start + BLOCK_SAMPLES] for array in arrays.values()])

    names, units = zip(*columns, strict=True)
    holds = (Holds.NUMBER,) * len(names)
    rate_hz = next((rate for rate in rates if rate > 0), None)
    grid = Grid("MATLAB", names, units, holds, partial(_pieces, piece, length), rate_hz, place="row")
    return contents_of(grid, rate_is_given)


def _mapped(path: Path) -> np.ndarray:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:  # a damaged header raises whatever Python's own parser does
        raise UnreadableError(f"it is not a whole .npy array of numbers ({printable(str(error))})") from None


def _as_rows(array: np.ndarray, name: str) -> np.ndarray:
    array = array.squeeze()
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise UnreadableError(f"{name} is {array.dtype} of shape {array.shape}, not samples by leads")
    array = array.reshape(len(array), -1)
    if min(array.shape) > MAX_CHANNELS:
        raise UnreadableError(f"{name} has shape {array.shape}, and neither side can be the leads")
    return array if array.shape[0] >= array.shape[1] else array.T


def _pieces(piece: Callable[[int], np.ndarray], length: int, _: list[str]) -> Iterator[Rows]:
    for start in range(0, length, BLOCK_SAMPLES):
        values = np.array(piece(start), float)
        values[np.abs(values) > LARGEST] = np.nan
        yield Rows(np.arange(start + 1, start + 1 + len(values)), values)


def _load_mat(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            values = sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(path))
            if max(values, path.stat().st_size / 8) > MAX_MAT_VALUES:
                raise UnreadableError(
                    f"a .mat file is loaded whole, so it may hold {MAX_MAT_VALUES:,} values; "
                    "save a longer recording as .npy, EDF or WFDB"
                )
            return dict(_variables(loadmat(path, simplify_cells=True)))
    except NotImplementedError:
        raise UnreadableError("it is a MATLAB 7.3 file; save it again with the option '-v7'") from None
    except UnreadableError:
        raise
    except Exception as error:  # SciPy raises whatever its parser runs into
        raise UnreadableError(f"it is not a whole MATLAB file ({printable(str(error))})") from None


def _variables(fields: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    """The fields of a struct count as variables."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _variables(value)
        elif isinstance(value, np.ndarray | str | int | float) and not name.startswith("__"):
            yield name, np.asarray(value)


def _texts(variables: dict[str, np.ndarray], pattern: re.Pattern[str]) -> list[str]:
    found = (v for name, v in variables.items() if pattern.fullmatch(name) and v.dtype.kind in "UO")
    return [str(text).strip() for text in next(found, np.empty(0)).ravel()]
