"""The beat model of McSharry et al.: a sum of Gaussian waves, placed by their time from the R peak.

Their centres and widths are fixed, close together in the QRS and wide apart outside it, and only their
heights are fitted. That is one matrix product, and cannot fall into a local minimum as a free fit does.
"""

from functools import cache

import numpy as np

from edge.models.classical.shape import Cycles, Shape
from firmware_bridge.blocks import Floats

SPACING = 1.3  # of σ, from one centre to the next
WIDENING = 0.2  # of the distance beyond the QRS
WIDEST = 6.0  # times the narrowest
RIDGE = 1e-4


@cache
def _waves(shape: Shape) -> tuple[Floats, Floats]:
    """Waves × samples from `shape.before` before the R peak, and the matrix that fits their heights."""
    centres, widths = [0.0], [shape.detail]
    while centres[-1] < shape.after:
        centres.append(centres[-1] + SPACING * widths[-1])
        beyond = max(0.0, centres[-1] - shape.half_qrs / 2)
        widths.append(min(shape.detail + WIDENING * beyond, WIDEST * shape.detail))
    pairs = {
        (sign * centre, width) for centre, width in zip(centres, widths, strict=True) for sign in (-1, 1)
    }
    offsets = np.arange(-shape.before, shape.after)
    waves = np.array(
        [np.exp(-0.5 * ((offsets - c) / w) ** 2) for c, w in sorted(pairs) if c >= -shape.before]
    )
    return waves, np.linalg.solve(waves @ waves.T + RIDGE * np.eye(len(waves)), waves)


def fit_gaussians(cycles: Cycles, shape: Shape) -> Floats:
    """The model of the mean beat, from `shape.before` samples before its R peak to `shape.after` after."""
    waves, fitter = _waves(shape)
    mean = np.zeros(shape.before + shape.after)
    mean[shape.before - cycles.before :][: len(cycles.mean)] = cycles.mean * cycles.taper
    return fitter @ mean @ waves
