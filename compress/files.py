"""Writes what `compress` makes, so that a failure loses neither earlier files nor training."""

import tempfile
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from training.trainer.checkpoint import Checkpoint


def write_together(contents: dict[str, bytes], folder: Path) -> list[Path]:
    """By name. A failure leaves what was there."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
        for name, content in contents.items():
            (Path(staging) / name).write_bytes(content)
        return [(Path(staging) / name).replace(folder / name) for name in contents]


def write_weights(checkpoint: "Checkpoint", stem: Path) -> Path:
    from training.trainer.checkpoint import SUFFIX, save_checkpoint  # imports torch

    path = stem.with_name(stem.name + SUFFIX)
    save_checkpoint(replace(checkpoint, state={}), path)
    return path


@dataclass
class Keeper:
    """Holds trained weights on disk, under names of their own, until the gate has passed them."""

    folder: Path
    kept: list[Path] = field(default_factory=list)

    def keep_checkpoint(self, checkpoint: "Checkpoint") -> None:
        self.kept.append(write_weights(checkpoint, self._free_stem(checkpoint.recipe.name)))

    def keep_graph(self, name: str, graph: bytes) -> None:
        """It has no manifest, so `fecg` does not take it for a model."""
        self.kept += write_together({f"{self._free_stem(name).name}.onnx": graph}, self.folder)

    def discard(self) -> None:
        while self.kept:
            self.kept.pop().unlink()

    def _free_stem(self, name: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        taken = {path.stem for path in self.folder.iterdir()}
        return self.folder / next(stem for n in count(1) if (stem := f"{name}-unverified-{n}") not in taken)
