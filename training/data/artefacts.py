"""Simulated faults of a home-made belt. No shipped model has met them, so they show what `--noise` does."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Floats

SIZE = (0.2, 0.4)  # of the mother's QRS: a fetal QRS or two
SPREAD = 0.05  # between wearers, of its pace and its ringing
_LASTS = 5  # decay times


@dataclass(frozen=True)
class Artefact:
    """A pulse that rings, over and over."""

    interval_s: float
    jitter: float
    """The standard deviation of the intervals, and of the sizes, as a share."""
    ring_hz: float
    decay_s: float

    def render(self, rng: np.random.Generator, samples: int, leads: int, rate_hz: float) -> Floats:
        """Samples × leads, in units of the mother's QRS."""
        interval_s, ring_hz = np.array([self.interval_s, self.ring_hz]) * rng.normal(1, SPREAD, 2)
        count = round(2 * samples / rate_hz / interval_s)
        places = (np.cumsum(interval_s * rng.lognormal(0, self.jitter, count)) * rate_hz).astype(int)
        places = places[places < samples]
        pulses = np.zeros(samples)
        pulses[places] = rng.lognormal(0, self.jitter / 2, len(places))
        ages_s = np.arange(0, _LASTS * self.decay_s, 1 / rate_hz)
        shape = np.exp(-ages_s / self.decay_s) * np.sin(2 * np.pi * ring_hz * ages_s)
        sizes = rng.uniform(*SIZE, leads) * rng.choice([-1, 1], leads)
        return np.outer(np.convolve(pulses, shape / shape.max())[:samples], sizes)


ARTEFACTS = {
    "tick": Artefact(0.45, 0.005, 35.0, 0.025),  # a radio or a lamp that draws current at a fetal rate
    "crackle": Artefact(0.2, 0.4, 70.0, 0.02),  # a yarn that makes and breaks contact
}
