"""How alike two waveforms are, in percent, as the CUNet paper defines it."""

import numpy as np

from firmware_bridge.blocks import Floats


def prd(found: Floats, true: Floats) -> float:
    """The root-mean-square difference over the true signal's; 0 is perfect and 100 is no better than silence."""
    return float(100 * np.linalg.norm(found - true) / np.linalg.norm(true))


def pcc(found: Floats, true: Floats) -> float:
    """The correlation, with no mean taken out; 0 if either is silent."""
    size = np.linalg.norm(found) * np.linalg.norm(true)
    return float(100 * found @ true / size) if size else 0.0
