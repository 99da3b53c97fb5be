"""Samples as WFDB, EDF and BDF store them."""

import numpy as np

from firmware_bridge.blocks import Indices


def little_endian(content: bytes, width: int) -> Indices:
    """Signed integers of 2, 3 or 4 bytes."""
    if width != 3:
        return np.frombuffer(content, f"<i{width}")
    padded = np.zeros((len(content) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
    return padded.view("<i4")[:, 0] >> 8
