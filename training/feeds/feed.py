"""The seam between the trainer and the data."""

import os
from dataclasses import dataclass
from pathlib import Path

from boards.errors import FecgError
from training.data.batches import Batch
from training.trainer.recipe import Recipe, build_part


@dataclass(frozen=True)
class Folders:
    public: Path | None = None
    """The public recordings; only its `train` folder is learned from."""
    own: Path | None = None
    """A user's recordings of pregnancies, with or without reference beats."""
    noise: Path | None = None
    """A user's recordings with no fetus."""

    @property
    def has_own(self) -> bool:
        return bool(self.own or self.noise)


def public_folder() -> Path | None:
    """The folder that FECG_DATA names, if it is set."""
    name = os.environ.get("FECG_DATA")
    if name and not Path(name).is_dir():
        raise FecgError(
            f"FECG_DATA names {name}, which is not a folder. Unset it, or fetch the recordings there"
        )
    return Path(name) if name else None


class Feed:
    """Made from the recipe, the `Folders` and the other keys of the recipe's `data` table."""

    description: str
    """What is learned from, with its credits. It goes into the manifest."""
    checksum = ""
    """Of the content of the recordings that are learned from. A run resumes only with the same."""

    def batch(self, number: int, size: int) -> Batch:
        """The same batch whenever the same number is asked for."""
        raise NotImplementedError


def build_feed(recipe: Recipe, folders: Folders) -> Feed:
    return build_part("training.feeds", recipe.data, Feed, recipe, folders)
