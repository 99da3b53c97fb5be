"""Headers and samples as WFDB, EDF and BDF store them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Indices
from firmware_bridge.recordings.contents import UnreadableError


def decoded(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def read_rows(path: Path, offset: int, row_bytes: int, first: int, stop: int, step: int) -> Iterator[bytes]:
    """The rows from `first` to `stop`, `step` at a time."""
    with path.open("rb") as file:
        file.seek(offset + first * row_bytes)
        for start in range(first, stop, step):
            size = min(step, stop - start) * row_bytes
            if len(content := file.read(size)) < size:
                raise UnreadableError("its signal shrank while it was being read")
            yield content


def little_endian(content: bytes, width: int) -> Indices:
    """Signed integers of 2, 3 or 4 bytes."""
    if width != 3:
        return np.frombuffer(content, f"<i{width}")
    padded = np.zeros((len(content) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
    return padded.view("<i4")[:, 0] >> 8
