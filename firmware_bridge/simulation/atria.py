"""The waves of adult atria in flutter or fibrillation. They come as fast as a fetal tachycardia."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.simulation.rhythm import Rhythm

_HARMONICS = np.arange(1, 7)  # of a sawtooth


@dataclass(frozen=True)
class Atria:
    knots_s: Floats
    waves: Floats
    """How many have passed at each of `knots_s`."""
    heights: Floats
    phases: Floats
    """Harmonics × axes, as is `heights`."""

    def dipole(self, times_s: Floats) -> Floats:
        angles = 2 * np.pi * np.outer(np.interp(times_s, self.knots_s, self.waves), _HARMONICS)
        return (self.heights * np.sin(angles[:, :, None] + self.phases)).sum(axis=1)


def random_atria(rng: np.random.Generator, rhythm: Rhythm, pattern: str) -> Atria | None:
    """None for a pattern without such waves. Heights are shares of the R wave."""
    if pattern == "flutter":
        knots_s, waves, height = rhythm.times_s, 2 * rhythm.cycles, rng.uniform(0.04, 0.2)
    elif pattern == "fibrillation":
        knots_s = np.arange(rhythm.times_s[0], rhythm.times_s[-1] + 0.2, 0.2)
        waves = 0.2 * rng.uniform(5, 8) * np.cumsum(np.exp(rng.normal(0, 0.15, len(knots_s))))
        height = rng.uniform(0.02, 0.1)
    else:
        return None
    heights = height * np.outer(_HARMONICS ** -rng.uniform(1, 2), rng.standard_normal(3))
    return Atria(knots_s, waves, heights, np.outer(_HARMONICS, rng.uniform(0, 2 * np.pi, 3)))
