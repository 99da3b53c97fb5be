"""Peaks, runs and beat-centred cuts: the array work that several stages share."""

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices

TRIM = 5  # a trimmed mean drops one in this many at each end


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    if not flags.any():
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def peaks(values: Floats, floor: float, distance: int) -> Indices:
    """Local maxima above `floor`, taken tallest first, each at least `distance` from those already taken."""
    inner = values[1:-1]
    tops = np.flatnonzero((inner > floor) & (inner > values[:-2]) & (inner >= values[2:])) + 1
    taken = []
    shadow = np.zeros(len(values), dtype=bool)
    for top in tops[np.argsort(-values[tops], kind="stable")].tolist():
        if not shadow[top]:
            taken.append(top)
            shadow[max(0, top - distance + 1) : top + distance] = True
    return np.array(sorted(taken), dtype=int)


def vertex(values: Floats, tops: Indices) -> Floats:
    """Where each peak lies between the samples, from the parabola through its neighbours."""
    before, at, after = values[tops - 1], values[tops], values[tops + 1]
    return tops + np.clip(0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30), -0.5, 0.5)


def middle(values: Floats) -> Floats:
    """The upper median along the last axis; several times quicker than `np.median` on short arrays."""
    rank = values.shape[-1] // 2
    return np.partition(values, rank)[..., rank]


def zero_gaps(signal: Floats) -> Floats:
    return np.where(np.isnan(signal), 0, signal)


def cut(signal: Floats, centres: Indices, before: int, after: int) -> Floats:
    """Beats × leads × samples around each centre of leads × samples; NaN beyond the signal's ends."""
    leads, length = signal.shape
    pieces = np.full((len(centres), leads, before + after), np.nan, dtype=signal.dtype)
    for piece, start in zip(pieces, (centres - before).tolist(), strict=True):
        low, high = max(start, 0), min(start + before + after, length)
        if low < high:
            piece[:, low - start : high - start] = signal[:, low:high]
    return pieces


def lay(signal: Floats, pieces: Floats, centres: Indices, before: int) -> None:
    """The reverse of `cut`: add each piece to the signal at its centre."""
    for piece, start in zip(pieces, (centres - before).tolist(), strict=True):
        low, high = max(start, 0), min(start + piece.shape[-1], signal.shape[-1])
        if low < high:
            signal[..., low:high] += piece[..., low - start : high - start]


def trimmed_mean(pieces: Floats) -> Floats:
    """The mean over beats without the highest and lowest fifth, and without NaN; zero where all are NaN."""
    ordered = np.sort(pieces, axis=0)  # NaN sorts last
    known = len(pieces) - np.isnan(ordered).sum(axis=0, dtype=np.int16)
    trim = known // TRIM
    rank = np.arange(len(pieces), dtype=np.int16).reshape(-1, *[1] * known.ndim)
    kept = np.where((rank >= trim) & (rank < known - trim), ordered, 0)
    return kept.sum(axis=0) / np.maximum(known - 2 * trim, 1)
