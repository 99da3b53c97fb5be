"""The CUNet paper's data: a simulated mother and fetus on one lead, with dry-electrode noise."""

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import Floats
from firmware_bridge.simulation import Scenario, Wearer
from training.data.batches import Batch, Sampler
from training.data.pool import as_pool, counted
from training.data.scenes import make_scene
from training.feeds.feed import Feed, Folders
from training.trainer.recipe import Recipe

FETAL_SNR_DB = (-25.0, 0.0)  # the fetus against the mother and the noise together
NOISE_SNR_DB = (5.0, 20.0)  # both hearts against the noise
_SCENE_S = 12.0


def dry_scene(random: np.random.Generator, fetal_snr_db: tuple[float, float] = FETAL_SNR_DB) -> Floats:
    """A scene whose fetal signal-to-noise ratio, before any filter, is drawn evenly from this range."""
    fetal_bpm, maternal_bpm = random.uniform(110, 170), random.uniform(60, 110)
    scenario = Scenario(_SCENE_S, leads=1, fetal_bpm=fetal_bpm, maternal_bpm=maternal_bpm, mains_uv=0.0)
    wearer = Wearer(scenario, int(random.integers(2**32)))
    signals = wearer.render()
    parts = signals.fetal, signals.maternal, signals.samples - signals.fetal - signals.maternal
    fetal, maternal, noise = ((part.T - part.mean()) / part.std() for part in parts)
    # Powers, with the fetus's as 1.
    rest = 10 ** (-random.uniform(*fetal_snr_db) / 10)
    noise_power = (1 + rest) / (1 + 10 ** (random.uniform(*NOISE_SNR_DB) / 10))
    maternal, noise = maternal * np.sqrt(rest - noise_power), noise * np.sqrt(noise_power)
    return make_scene(fetal + maternal + noise, fetal, maternal, wearer.fetal_beats_s)


class DryElectrodes(Feed):
    description = "simulation with dry-electrode noise"

    def __init__(self, recipe: Recipe, folders: Folders, scenes: int = 10000) -> None:
        if folders.has_own:
            raise FecgError(
                "this recipe learns only from simulation: give no --data or --noise, or take a device recipe"
            )
        schedule = recipe.training
        count = min(scenes, schedule.steps * schedule.batch)
        pool = as_pool(
            dry_scene(np.random.default_rng([schedule.seed, number, 2])) for number in counted(count)
        )
        self._sampler = Sampler(pool, schedule.seed)

    def batch(self, number: int, size: int) -> Batch:
        return self._sampler.batch(number, size)
