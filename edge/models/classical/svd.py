"""Template subtraction (Varanini et al.): a heart is what the leading singular vectors of its beats hold."""

import numpy as np

from edge.dsp.arrays import lay, middle
from edge.models.classical.shape import Cycles, Shape
from firmware_bridge.blocks import Floats, Indices

# A vector beyond the first is kept if its singular value is this many times the median one. With only twenty
# beats, a fixed rank would spend its spare vectors on the fetus.
STANDS_OUT = 2.0
OUTLIER = 3.0  # times the usual distance from the mean: such a beat has less say in the vectors


def svd_estimate(lead: Floats, beats: Indices, shape: Shape, samples: int) -> Floats:
    """One heart's ECG in the last `samples` of a lead."""
    cycles = Cycles.of(lead, beats, shape)
    rows = np.where(np.isnan(cycles.rows), cycles.mean, cycles.rows) * cycles.taper
    distances = np.linalg.norm(rows - cycles.mean * cycles.taper, axis=1) + 1e-30
    weighted = rows * np.minimum(1, (OUTLIER * middle(distances) / distances) ** 2)[:, None]
    # Through the small Gram matrix, which is several times quicker than the decomposition itself.
    powers, mixes = np.linalg.eigh(weighted @ weighted.T)
    rank = int(np.clip(np.count_nonzero(powers > STANDS_OUT**2 * middle(powers)), 1, shape.rank))
    vectors = mixes[:, -rank:].T @ weighted
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30
    heart = np.zeros(samples)
    lay(heart, rows @ vectors.T @ vectors, beats - (len(lead) - samples), cycles.before)
    return heart
