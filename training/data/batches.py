"""Random windows from a pool. A batch depends on the seed and the step alone, so a run resumes exactly."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from edge.models.extractor import WINDOW
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from training.data.pool import Pool

AT_THE_END = 0.1  # of windows end where their scene does, with the mother's last beat cut short as it is live


@dataclass(frozen=True)
class Batch:
    """Each is windows × leads × samples, in float32 and in one unit."""

    lead: Floats
    residual: Floats
    fetal: Floats
    maternal: Floats
    mask: Floats

    @classmethod
    def joined(cls, batches: Iterable["Batch"]) -> "Batch":
        return cls(*map(np.concatenate, zip(*(vars(batch).values() for batch in batches), strict=True)))


@dataclass(frozen=True)
class Sampler:
    pool: Pool
    seed: int = 0
    samples: int = WINDOW
    mask_sigma_s: float = 0.012

    def batch(self, step: int, size: int) -> Batch:
        rng = np.random.default_rng([self.seed, step])
        last = self.pool.shape[-1] - self.samples
        starts = np.where(rng.random(size) < AT_THE_END, last, rng.integers(last + 1, size=size))
        picks = zip(rng.integers(len(self.pool), size=size), starts, strict=True)
        parts = np.stack([self.pool[n, ..., start : start + self.samples] for n, start in picks], axis=1)
        parts = parts.astype(np.float32)
        parts[:-1] *= rng.choice(np.array([-1, 1], dtype=np.float32), (size, 1, 1))
        lead, residual, fetal, maternal, distance = parts
        mask = np.exp(-0.5 * np.minimum(distance / (self.mask_sigma_s * RATE_HZ), 8) ** 2)
        return Batch(lead, residual, fetal, maternal, mask)
