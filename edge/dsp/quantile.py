"""A quantile of series with gaps. `np.nanquantile` takes many times as long, and warns of empty ones."""

import numpy as np

from firmware_bridge.blocks import Floats


def quantile(values: Floats, share: float) -> Floats:
    """Along the last axis and without NaN; NaN where there is nothing else."""
    rows = np.sort(values.reshape(-1, values.shape[-1]))  # NaN sorts last
    ranks = (share * (rows == rows).sum(axis=1)).astype(int)
    return rows[np.arange(len(rows)), ranks].reshape(values.shape[:-1])
