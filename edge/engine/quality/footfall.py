"""A footfall has no fixed phase, so it is known by what else differs from a heartbeat.

Its size and its stride change at random from one step to the next, and its shape is that of anything that is
jolted: a ring that starts at once and dies away.
"""

from functools import cache
from itertools import product

import numpy as np

from edge.engine.conditioning.filtering import FILTER, HALF_TAPS
from edge.engine.maternal.cancel import HALF_QRS, QRS_WINDOW, WANDER
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

RING_HZ = (14, 16, 18, 20, 22, 25, 28)
RING_DECAYS_S = (0.012, 0.017, 0.024, 0.035)
RING_ONSETS = np.arange(-14, 2.1, 2 / 3)  # samples from the tracked peak


@cache
def _rings() -> Floats:
    """Shapes of length 1, as the engine's filter leaves them and as `average_qrs` cuts them."""
    offsets = np.arange(-HALF_QRS, HALF_QRS + 1)
    ages = offsets - RING_ONSETS[:, None]
    poles = np.array([2j * np.pi * hz - 1 / decay_s for hz, decay_s in product(RING_HZ, RING_DECAYS_S)])
    waves = np.exp(poles[:, None, None] * np.maximum(ages, 0) / RATE_HZ) * (ages + 0.5).clip(0, 1)
    rings = np.concatenate([waves.real, waves.imag]).reshape(-1, len(offsets))
    rings = rings @ FILTER[HALF_TAPS + offsets[:, None] - offsets]
    shapes = (rings - rings @ WANDER.T @ WANDER) * QRS_WINDOW
    return (shapes / np.sqrt(np.vecdot(shapes, shapes))[:, None]).astype(np.float32)


def ring_likeness(qrs: Floats) -> float:
    """The correlation of one lead's averaged beat with the ring that is most like it."""
    return float(np.abs(_rings() @ qrs).max() / np.sqrt(qrs @ qrs + 1e-60))
