"""The device recipes' data: single-lead scenes mixed from simulation and whatever recordings there are."""

from pathlib import Path

from boards.errors import FecgError
from edge.results import RATE_HZ
from firmware_bridge.recordings import find_beats, find_recordings
from training.data.batches import Batch, Sampler
from training.data.labour import Annotated, load_annotated
from training.data.library import Library
from training.data.pool import load_pool, make_pool
from training.feeds.feed import Feed, Folders
from training.trainer.recipe import Recipe

PUBLIC = (
    "simulation; labour records (Jezewski et al. 2012, Matonia et al. 2020); adults of LUDB "
    "(Kalyakulina et al. 2020) and MIT-BIH (Moody and Mark 2001); "
    "MIT-BIH noise (Moody, Muldrow and Mark 1984)"
)
OWN_SCENES = 3000  # they are made anew for each run, so fewer than in the cached pool
SHORTEST_S = 25  # a scene is cut from up to 21 s that are annotated throughout


class Scenes(Feed):
    def __init__(
        self, recipe: Recipe, folders: Folders, scenes: int = 24000, mask_sigma_s: float = 0.012
    ) -> None:
        schedule = recipe.training
        scenes = min(scenes, schedule.steps * schedule.batch)
        if folders.own:
            # Most scenes stay simulated, so that slow hearts and absent ones are not forgotten.
            own = _load_own(folders.own)
            pool = make_pool(Library(pregnancies=own), min(scenes, OWN_SCENES), schedule.seed)
            self.description = f"simulation and {len(own)} of the user's recordings"
        else:
            pool = load_pool(folders.public, scenes)
            self.description = PUBLIC if folders.public else "simulation"
        self._sampler = Sampler(pool, schedule.seed, mask_sigma_s=mask_sigma_s)

    def batch(self, number: int, size: int) -> Batch:
        return self._sampler.batch(number, size)


def annotated_paths(folder: Path) -> list[Path]:
    """The recordings in a folder that have reference beats beside them."""
    paths = [path for path in find_recordings([folder]) if find_beats(path)]
    if not paths:
        raise FecgError(
            f"{folder}: no recording here has fetal beat annotations beside it, such as NAME.fqrs"
        )
    return paths


def _load_own(folder: Path) -> tuple[Annotated, ...]:
    records = {path: load_annotated(path) for path in annotated_paths(folder)}
    for path, record in records.items():
        if record.labelled.sum() < SHORTEST_S * RATE_HZ:
            raise FecgError(
                f"{path}: under {SHORTEST_S} s of it is annotated, which is too short to learn from"
            )
    return tuple(records.values())
