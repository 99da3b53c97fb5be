"""A .mat file of any version as a tree of arrays. Its size is counted first, since it is loaded whole."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from firmware_bridge.recordings.contents import UnreadableError, library

Struct: TypeAlias = "dict[str, np.ndarray | Struct]"
"""Texts are arrays of str. The members of a struct array or of a cell array are named 1, 2 and so on."""

MAX_VALUES = 32_000_000  # 256 MB, or an hour of eight leads at 1 kHz
MAX_ARRAYS = 200_000  # each field of each struct is one, and takes about a kilobyte
_MAX_HDF5_ARRAYS = 20_000  # these are a hundred times slower to read
_CHUNK = 1 << 20
_MATRIX, _COMPRESSED = 14, 15  # element types in the MAT-file format
_CONTAINERS, _SPARSE, _OPAQUE = (1, 2, 3), 5, 17  # its array classes


class _Budget:
    def __init__(self, arrays: int) -> None:
        self._values, self._arrays, self._most_arrays = 0.0, 0.0, arrays

    def spend(self, values: float = 0, arrays: float = 0) -> None:
        self._values += values
        self._arrays += arrays
        if self._values > MAX_VALUES:
            raise UnreadableError(
                f"a .mat file is loaded whole, so it may hold {MAX_VALUES:,} values; "
                "save a longer recording as .npy, EDF or WFDB"
            )
        if self._arrays > self._most_arrays:
            raise UnreadableError(
                f"it holds over {self._most_arrays:,} cells and fields; save the leads in a file of their own"
            )


def load(path: Path) -> Struct:
    with library("a MATLAB file", "scipy.io") as scipy_io:
        version, _ = scipy_io.matlab.matfile_version(path)
        if version == 2:
            with library("a MATLAB 7.3 file", "h5py", "matlab") as h5py:
                return _load_hdf5(path, h5py)
        if version == 1:
            _count(path)
        else:  # version 4 has neither structs nor compression
            _Budget(MAX_ARRAYS).spend(path.stat().st_size / 8)
        return _struct(scipy_io.loadmat(path, simplify_cells=True))


def _struct(fields: dict[str, Any]) -> Struct:
    members = {name: _member(value) for name, value in fields.items() if not name.startswith("__")}
    return {name: member for name, member in members.items() if member is not None}


def _member(value: Any) -> "np.ndarray | Struct | None":
    if hasattr(value, "_fieldnames"):  # a struct that SciPy has left as an object, in a table of cells
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        return _struct(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel())
    if isinstance(value, list):
        if all(isinstance(item, str) or getattr(item, "size", 1) == 0 for item in value):
            return np.array([item[:200] if isinstance(item, str) else "" for item in value], str)
        return _struct({str(number): item for number, item in enumerate(value, 1)})
    return np.asarray(value) if isinstance(value, np.ndarray | np.number | str | int | float) else None


def _count(path: Path) -> None:
    """SciPy can list only the variables at the top, not what their structs and cells hold."""
    budget = _Budget(MAX_ARRAYS)
    with path.open("rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            is_compressed = kind == _COMPRESSED
            stream = _Stream(_chunks(file, size, is_compressed), b"" if is_compressed else tag)
            _count_elements(stream, order, budget)
            file.seek(end)


def _chunks(file: BinaryIO, size: int, is_compressed: bool) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    while chunk := file.read(min(size, _CHUNK)):
        size -= len(chunk)
        if not is_compressed:
            yield chunk
        while is_compressed and chunk and not inflater.eof:
            yield inflater.decompress(chunk, _CHUNK)
            chunk = inflater.unconsumed_tail


class _Stream:
    def __init__(self, chunks: Iterator[bytes], start: bytes) -> None:
        self._chunks, self._held, self._at = chunks, start, 0

    def take(self, size: int) -> bytes:
        """Passes over `size` bytes, and gives the first 256 of them."""
        start = b""
        while True:
            count = min(size, len(self._held) - self._at)
            start += self._held[self._at : self._at + min(count, 256 - len(start))]
            self._at, size = self._at + count, size - count
            if not size or (chunk := next(self._chunks, None)) is None:
                return start
            self._held, self._at = chunk, 0


def _count_elements(stream: _Stream, order: str, budget: _Budget) -> None:
    """An array is a tag, then elements: its flags, its shape, its name, and its numbers or further arrays."""
    place, array_class, paid_bytes = 0, 0, 0
    while len(tag := stream.take(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        if kind == _MATRIX:
            place, paid_bytes = 0, 0
            budget.spend(arrays=1)
            continue
        place += 1
        size = 0 if kind >> 16 else size  # a small element lies within its tag
        budget.spend(max(size - paid_bytes, 0) / 8, arrays=place > 8)
        paid_bytes = max(paid_bytes - size, 0)
        content = stream.take(size + -size % 8)[:size]
        if place == 1:
            array_class = struct.unpack_from(f"{order}I", content)[0] & 0xFF
        elif place == 2 and array_class not in (_SPARSE, _OPAQUE):
            count = math.prod(np.frombuffer(content, f"{order}u4").tolist())
            if array_class in _CONTAINERS:
                budget.spend(arrays=count / 2)
            else:
                budget.spend(count)
                paid_bytes = 8 * count


def _load_hdf5(path: Path, h5py: Any) -> Struct:
    budget = _Budget(_MAX_HDF5_ARRAYS)

    def read(node: Any) -> Any:
        """In the shapes that SciPy gives. Links to other files are not followed."""
        budget.spend(arrays=1)
        if isinstance(node, h5py.Group):
            names = [n for n in node if n[0] != "#" and isinstance(node.get(n, getlink=True), h5py.HardLink)]
            fields = {name: read(node[name]) for name in names}
            # A struct array is stored as one list for each field, with no class of its own.
            if names and all(
                isinstance(fields[n], list) and "MATLAB_class" not in node[n].attrs for n in names
            ):
                return [dict(zip(names, row, strict=True)) for row in zip(*fields.values(), strict=True)]
            return fields
        if node.attrs.get("MATLAB_empty") or node.external or node.is_virtual or not node.size:
            return np.empty(0)
        budget.spend(max(node.size, math.prod(node.chunks or ())) * max(1, node.dtype.itemsize / 8))
        if h5py.check_ref_dtype(node.dtype):
            _Budget(_MAX_HDF5_ARRAYS).spend(arrays=node.size)
            return [read(node.file[reference]) for reference in node[()].ravel()]
        array = np.asarray(node[()]).T
        if node.attrs.get("MATLAB_class") == b"char":
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le", "replace")
                for row in np.atleast_2d(array)[:1000]
            ]
            return rows[0] if len(rows) == 1 else rows
        return array.squeeze()

    with h5py.File(path, "r") as file:
        return _struct(read(file))
