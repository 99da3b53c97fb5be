"""Peaks, runs and beat-centred cuts: the array work that several stages share.

A step is hundreds of calls on short arrays, so its time goes on the calls and not on the arithmetic. Hence
array methods in place of numpy's wrapper functions, here and in the stages, and no loop that an index can do.
"""

import math
from functools import lru_cache

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Indices

MEDIAN_TO_SIGMA = 1.48  # from the median size of Gaussian noise to its standard deviation
TRIM = 5  # a trimmed mean drops one in this many at each end
_CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]], dtype=np.float32) / 2


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    if not np.count_nonzero(flags):
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def find_peaks(values: Floats, floor: float, distance: int) -> Indices:
    """Local maxima above `floor`, taken tallest first, each at least `distance` from those already taken."""
    inner = values[1:-1]
    tops = ((inner > floor) & (inner > values[:-2]) & (inner >= values[2:])).nonzero()[0] + 1
    taken = []
    shadow, shade = bytearray(len(values) + 2 * distance), b"\1" * (2 * distance - 1)
    for top in tops[(-values[tops]).argsort(kind="stable")].tolist():
        if not shadow[top + distance - 1]:
            taken.append(top)
            shadow[top : top + len(shade)] = shade
    return np.array(sorted(taken), dtype=int)


def vertex(values: Floats, tops: Indices) -> Floats:
    """Where each peak lies between the samples, from the parabola through its neighbours."""
    before, at, after = values[tops - 1], values[tops], values[tops + 1]
    return tops + (0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)).clip(-0.5, 0.5)


def middle(values: Floats | Indices) -> Floats:
    """The upper median along the last axis; several times quicker than `np.median` on short arrays."""
    rank = values.shape[-1] // 2
    ordered: np.ndarray = values.copy()
    ordered.partition(rank)
    return ordered[..., rank]


def weighted_median(values: Floats, weights: Floats) -> float:
    order = values.argsort(kind="stable")
    total = weights[order].cumsum()
    return float(values[order[total.searchsorted(total[-1] / 2)]])


def zero_gaps(signal: Floats) -> Floats:
    filled = signal.copy()
    filled[np.isnan(signal)] = 0
    return filled


def cut(signal: Floats, centres: Indices, before: int, after: int, beyond: float = np.nan) -> Floats:
    """Beats × leads × samples around each centre of leads × samples, with `beyond` past the signal's ends."""
    (leads, length), size = signal.shape, before + after
    padded = np.empty((leads, length + 2 * size), signal.dtype)
    padded[:, :size] = padded[:, size + length :] = beyond
    padded[:, size : size + length] = signal
    row, sample = padded.strides
    pieces = np.ndarray((length + size + 1, leads, size), padded.dtype, padded, strides=(sample, row, sample))
    return pieces[np.minimum(np.maximum(centres + after, 0), length + size)]


def sample_at(signal: Floats, centres: Floats, offsets: Indices) -> Floats:
    """As `cut`, but about centres that lie between samples, by Catmull-Rom interpolation."""
    whole = np.floor(centres)
    part = (centres - whole).astype(signal.dtype)[:, None]
    near = signal.take(
        whole.astype(int)[:, None] + np.arange(offsets[0] - 1, offsets[-1] + 3), axis=1, mode="clip"
    )
    weights = (part ** np.arange(4, dtype=signal.dtype) @ _CATMULL_ROM).T[:, :, None]
    pieces = weights[0] * near[..., :-3]
    for tap in (1, 2, 3):
        pieces += weights[tap] * near[..., tap : tap + len(offsets)]
    return pieces.transpose(1, 0, 2)


def lay(signal: Floats, pieces: Floats, centres: Indices, before: int) -> None:
    """The reverse of `cut`: add each piece to the signal at its centre."""
    size, length = pieces.shape[-1], signal.shape[-1]
    for piece, start in zip(
        pieces.astype(signal.dtype, copy=False), (centres - before).tolist(), strict=True
    ):
        if 0 <= start <= length - size:
            there = signal[..., start : start + size]
            there += piece
        elif (low := max(start, 0)) < (high := min(start + size, length)):
            signal[..., low:high] += piece[..., low - start : high - start]


def trimmed_mean(pieces: Floats) -> Floats:
    """The mean over beats without the highest and lowest fifth, and without NaN; zero where all are NaN."""
    count = len(pieces)
    ordered = pieces.reshape(count, math.prod(pieces.shape[1:])).T.copy()  # rows sort quicker than columns
    ordered.sort()  # NaN sorts last
    shares = _shares(count, ordered.dtype)
    mean = ordered @ shares[count]
    if len(holed := np.isnan(mean).nonzero()[0]):
        rows = ordered[holed]
        absent = np.isnan(rows)
        rows[absent] = 0
        mean[holed] = np.vecdot(rows, shares[count - absent.sum(axis=1)])
    return mean.reshape(pieces.shape[1:])


@lru_cache(maxsize=128)
def _shares(count: int, kind: np.dtype) -> Floats:
    """For each number of known values up to `count`, the weight of each rank in their trimmed mean."""
    known, rank = np.arange(count + 1)[:, None], np.arange(count)
    trim = known // TRIM
    return (((rank >= trim) & (rank < known - trim)) / np.maximum(known - 2 * trim, 1)).astype(kind)
