"""The device recipes' data: single-lead scenes mixed from simulation and whatever recordings there are."""

import hashlib
import math

import numpy as np

from training.data.batches import Batch, Sampler
from training.data.library import Library, load_library, public_checksum
from training.data.own import Own, load_own
from training.data.own_scenes import own_scene
from training.data.pool import as_pool, counted, load_pool
from training.feeds.feed import Feed, Folders
from training.trainer.machine import say
from training.trainer.recipe import Recipe

PUBLIC = (
    "simulation; labour records (Jezewski et al. 2012, Matonia et al. 2020); adults of LUDB "
    "(Kalyakulina et al. 2020) and MIT-BIH (Moody and Mark 2001); "
    "MIT-BIH noise (Moody, Muldrow and Mark 1984)"
)
OWN_SHARE = 1 / 3  # of each batch; the usual scenes keep slow hearts, absent ones and real adults in mind
OWN_SCENES = 3000  # they are made anew for each run, so fewer than in the cached pool
WINDOWS_PER_SCENE = 4  # with a user's recordings: a short run should not wait for a large pool


class Scenes(Feed):
    def __init__(
        self, recipe: Recipe, folders: Folders, scenes: int = 24000, mask_sigma_s: float = 0.012
    ) -> None:
        schedule = recipe.training
        windows = schedule.steps * schedule.batch
        self.description = PUBLIC if folders.public else "simulation"
        self.checksum = public_checksum(folders.public)
        self._own: Sampler | None = None
        if folders.has_own:
            own = load_own(folders.own, folders.noise, say)
            self.description += f" and {_described(own)}"
            self.checksum = hashlib.sha256(f"{self.checksum} {own.checksum}".encode()).hexdigest()
            windows = math.ceil(windows / WINDOWS_PER_SCENE)
            library = load_library(folders.public, "train") if folders.public else Library()
            numbers = counted(min(scenes, OWN_SCENES, math.ceil(OWN_SHARE * windows)))
            made = (own_scene(np.random.default_rng([schedule.seed, n, 5]), own, library) for n in numbers)
            self._own = Sampler(as_pool(made), schedule.seed + 1, mask_sigma_s=mask_sigma_s)
        pool = load_pool(folders.public, min(scenes, windows))
        self._usual = Sampler(pool, schedule.seed, mask_sigma_s=mask_sigma_s)

    def batch(self, number: int, size: int) -> Batch:
        # Counted over all batches so far, so that even batches of one window have their share.
        own = int(OWN_SHARE * size * (number + 1)) - int(OWN_SHARE * size * number) if self._own else 0
        shares = (self._usual, size - own), (self._own, own)
        return Batch.joined(sampler.batch(number, count) for sampler, count in shares if sampler and count)


def _described(own: Own) -> str:
    kinds = (own.labelled, ""), (own.model_labelled, " (model-labelled)"), (own.adults, " (no fetus)")
    return " and ".join(f"{count} of the user's recordings{kind}" for count, kind in kinds if count)
