"""A heart as a moving dipole: each beat is a sum of Gaussian waves in three dimensions."""

from dataclasses import dataclass, replace

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.simulation.atria import Atria, random_atria
from firmware_bridge.simulation.rhythm import Rhythm

SHAPE_TIMES_S = np.arange(-350, 601) / 1000
"""Where a beat's shape is tabulated, from its R peak."""
FETAL_QRS_SIGMA_S = (0.0025, 0.0065)
MATERNAL_QRS_SIGMA_S = (0.006, 0.016)


def random_shape(rng: np.random.Generator, sigma_s: float, interval_s: float, t_wave: float) -> Floats:
    """One beat as `SHAPE_TIMES_S` × 3: P, Q, R, a notch, S and T, each pointing its own way."""
    qt_s = min(0.42, rng.uniform(0.22, 0.32) * np.sqrt(interval_s))
    waves = (  # centre, width, height along the R wave's axis, scatter about it
        (-rng.uniform(0.12, 0.2) * np.sqrt(interval_s), 0.022 * np.sqrt(interval_s), 0.06, 0.04),
        (-rng.uniform(1.6, 2.6) * sigma_s, rng.uniform(0.7, 1.2) * sigma_s, -rng.uniform(0, 0.4), 0.2),
        (0.0, sigma_s, 1.0, 0.0),
        (rng.uniform(-1.5, 1.5) * sigma_s, rng.uniform(0.5, 0.8) * sigma_s, 0.0, rng.uniform(0, 0.15)),
        (rng.uniform(1.6, 2.8) * sigma_s, rng.uniform(0.8, 1.5) * sigma_s, -rng.uniform(0, 0.6), 0.3),
        (qt_s, rng.uniform(0.13, 0.2) * qt_s, t_wave, 0.5 * t_wave),
    )
    shape = np.zeros((len(SHAPE_TIMES_S), 3))
    for centre_s, width_s, height, scatter in waves:
        direction = np.array([height, 0, 0]) + scatter * rng.standard_normal(3)
        shape += np.outer(np.exp(-0.5 * ((SHAPE_TIMES_S - centre_s) / width_s) ** 2), direction)
    return shape


@dataclass(frozen=True)
class Heart:
    rhythm: Rhythm
    shapes: Floats
    """The normal and the ectopic beat: 2 × `SHAPE_TIMES_S` × axes."""
    gains: Floats
    stretches: Floats
    """One for each beat, as is `gains`."""
    atria: Atria | None = None

    @classmethod
    def of(
        cls, rng: np.random.Generator, rhythm: Rhythm, normal: Floats, ectopic: Floats, scatter: float
    ) -> "Heart":
        """A heart whose beats differ in size by `scatter`, and in width by half of it."""
        gains, stretches = np.exp(rng.normal(0, scatter, (2, len(rhythm.times_s))) * [[1], [0.5]])
        shapes = np.stack([normal, ectopic])
        shapes[:, [0, -1]] = 0  # times beyond the table read its ends
        return cls(rhythm, shapes, gains, stretches)

    def dipole(self, times_s: Floats) -> Floats:
        """Times × axes: at each time, the tail of one beat plus the start of the next."""
        beats_s = self.rhythm.times_s
        following = np.clip(np.searchsorted(beats_s, times_s), 1, len(beats_s) - 1)
        table = self.shapes.reshape(-1, self.shapes.shape[-1])
        total = np.zeros((len(times_s), table.shape[1]))
        for beat in (following - 1, following):
            place = 1000 * ((times_s - beats_s[beat]) / self.stretches[beat] - SHAPE_TIMES_S[0])
            place = np.clip(place, 0, len(SHAPE_TIMES_S) - 1.000001)
            row = place.astype(int) + len(SHAPE_TIMES_S) * self.rhythm.ectopic[beat]
            part = (place - np.floor(place))[:, None]
            below, above = table.take(row, axis=0), table.take(row + 1, axis=0)
            total += (below + (above - below) * part) * self.gains[beat, None]
        return total + self.atria.dipole(times_s) if self.atria else total


def random_fetus(rng: np.random.Generator, rhythm: Rhythm, wide_ectopics: bool = False) -> Heart:
    shape = random_shape(rng, rng.uniform(*FETAL_QRS_SIGMA_S), 0.43, rng.uniform(0.02, 0.15))
    ectopic = widened(rng, shape) if wide_ectopics else shape
    return Heart.of(rng, rhythm, shape, ectopic, rng.uniform(0.01, 0.08))


def widened(rng: np.random.Generator, shape: Floats) -> Floats:
    """A ventricular beat of the heart with this normal beat: slower, and pointing another way."""
    times_s = SHAPE_TIMES_S / rng.uniform(1.6, 2.3)
    slow = np.stack([np.interp(times_s, SHAPE_TIMES_S, axis) for axis in shape.T], axis=1)
    turn = np.linalg.qr(rng.standard_normal((shape.shape[1], shape.shape[1])))[0]
    return rng.uniform(0.9, 1.6) * slow @ turn


def random_mother(rng: np.random.Generator, rhythm: Rhythm, pattern: str = "sinus") -> Heart:
    interval_s = float(np.median(np.diff(rhythm.times_s)))
    normal = random_shape(rng, rng.uniform(*MATERNAL_QRS_SIGMA_S), interval_s, rng.uniform(0.05, 0.45))
    ventricular = random_shape(rng, rng.uniform(0.013, 0.028), interval_s, 0.5) @ rng.normal(0, 0.8, (3, 3))
    ectopic = ventricular if rng.random() < 0.7 else normal
    heart = Heart.of(rng, rhythm, normal, ectopic, rng.uniform(0.005, 0.04))
    return replace(heart, atria=random_atria(rng, rhythm, pattern))


@dataclass(frozen=True)
class LeadField:
    """How the leads see a dipole: axes × leads, swaying as the mother breathes."""

    steady: Floats
    sway: Floats
    breath_hz: float

    @classmethod
    def random(
        cls, rng: np.random.Generator, heart: Heart, leads: int, peak: float, breath_hz: float
    ) -> "LeadField":
        """Leads in random directions, the strongest of which peaks at `peak`."""
        steady = rng.standard_normal((heart.shapes.shape[-1], leads))
        steady /= np.linalg.norm(steady, axis=0)
        scale = peak / np.abs(heart.shapes[0] @ steady).max()
        return cls(steady * scale, rng.normal(0, rng.uniform(0.02, 0.1), steady.shape) * scale, breath_hz)

    def of(self, dipole: Floats, times_s: Floats) -> Floats:
        breath = np.sin(2 * np.pi * self.breath_hz * times_s)[:, None]
        return dipole @ self.steady + breath * (dipole @ self.sway)
