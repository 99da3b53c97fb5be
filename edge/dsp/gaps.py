"""Gaps filled in, so that a filter can run across them."""

import numpy as np

from firmware_bridge.blocks import Floats


def bridged(signal: Floats) -> Floats:
    """With straight lines across NaN; zeros for a lead that holds nothing else."""
    holes = np.isnan(signal)
    if not np.count_nonzero(holes):
        return signal
    filled = signal.copy()
    for lead, hole in zip(filled, holes, strict=True):
        known = np.flatnonzero(~hole)
        lead[hole] = np.interp(np.flatnonzero(hole), known, lead[known]) if len(known) else 0
    return filled
