"""CycleGAN's data: several abdominal leads, with the scalp lead as the target."""

import numpy as np

from boards.errors import FecgError
from training.data.batches import Batch, Sampler
from training.data.belts import belt_scene, labour_scene
from training.data.labour import labour_paths, load_scalp
from training.data.library import Library, load_library, public_checksum
from training.data.pool import as_pool, counted
from training.feeds.feed import Feed, Folders
from training.feeds.labour import required_paths
from training.feeds.scenes import PUBLIC
from training.trainer.recipe import Recipe

DEAD_LEAD = 0.04  # the chance, for each lead of a mixed window


class ScalpScenes(Feed):
    """The labour records as they are, as in the paper; or `mixed` with simulation, adults and noise.

    Mixed windows have their leads in any order and either way up, because belts differ.
    """

    def __init__(self, recipe: Recipe, folders: Folders, scenes: int = 6000, mixed: bool = True) -> None:
        if folders.has_own:
            raise FecgError("this recipe's target is a scalp lead, so it cannot learn from --data or --noise")
        paths = (
            required_paths(folders) if not mixed else labour_paths(folders.public) if folders.public else {}
        )
        library = load_library(folders.public, "train") if folders.public else Library()
        scalps = {record.name: load_scalp(paths[record.name]) for record in library.pregnancies}
        schedule = recipe.training

        def scene(number: int) -> np.ndarray:
            random = np.random.default_rng([schedule.seed, number, 3])
            if mixed:
                return belt_scene(random, library, scalps, recipe.leads)
            record = library.pregnancies[number % len(library.pregnancies)]
            return labour_scene(random, record, scalps[record.name], recipe.leads)

        count = min(scenes, schedule.steps * schedule.batch)
        self._sampler = Sampler(as_pool(map(scene, counted(count))), schedule.seed)
        self._mixed = mixed
        self.checksum = public_checksum(folders.public)
        labour = f"labour records {' '.join(scalps)} (Jezewski et al. 2012, Matonia et al. 2020)"
        self.description = labour if not mixed else PUBLIC if folders.public else "simulation"

    def batch(self, number: int, size: int) -> Batch:
        batch = self._sampler.batch(number, size)
        lead, residual = batch.lead, batch.residual
        if self._mixed:
            random = np.random.default_rng([self._sampler.seed, number, 4])
            each = size, lead.shape[1], 1
            order = np.arange(size)[:, None], random.random(each[:2]).argsort()
            gains = random.choice(np.array([-1, 1], dtype=np.float32), each) * (
                random.random(each) > DEAD_LEAD
            )
            lead, residual = lead[order] * gains, residual[order] * gains
        # The sampler turns whole windows over, and a scalp lead's R wave always points up.
        scalp = batch.fetal[:, :1]
        upright = np.where(np.sum(scalp**3 * batch.mask[:, :1], axis=-1, keepdims=True) < 0, -scalp, scalp)
        return Batch(lead, residual, upright, batch.maternal, batch.mask)
