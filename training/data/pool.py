"""Many scenes in one array, kept on disk so that every network trains on the same ones."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from rich.progress import track

from firmware_bridge.blocks import Floats
from training.data import scenes
from training.data.library import Library, Split, load_library

POOL_VERSION = 2
"""Part of the cache's name. Raise it when scenes change, so that old ones are made again."""
_FLOAT16_LIMIT = 6e4

Pool = Floats
"""Scenes × `scenes.PARTS` × leads × samples, in float16."""


def as_pool(made: Iterable[Floats]) -> Pool:
    return np.stack([np.clip(scene, -_FLOAT16_LIMIT, _FLOAT16_LIMIT).astype(np.float16) for scene in made])


def counted(count: int) -> Iterable[int]:
    """The numbers of so many scenes, under a progress bar if they take long."""
    return track(range(count), "Making scenes", transient=True, disable=count < 500)


def make_pool(library: Library, count: int, seed: int) -> Pool:
    return as_pool(scenes.random_scene(np.random.default_rng([seed, n]), library) for n in counted(count))


def load_pool(data: Path | None, count: int, seed: int = 0, split: Split = "train") -> Pool:
    """`count` single-lead scenes; simulation alone without `data`. Large pools are cached."""
    seed = 2 * seed + (split == "validation")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fecg-edge"
    files = sorted((path.name, path.stat().st_size) for path in data.glob("train/*/*")) if data else []
    key = hashlib.sha256(repr((files, seed)).encode()).hexdigest()[:12]
    stem = f"scenes-v{POOL_VERSION}-{key}"
    for path in sorted(cache.glob(f"{stem}-*.npy")):  # a smaller pool is the start of a larger one
        if len(cached := np.load(path, mmap_mode="r")) >= count:
            return cached[:count]
    pool = make_pool(load_library(data, split) if data else Library(), count, seed)
    if count >= 500:
        cache.mkdir(parents=True, exist_ok=True)
        partial = cache / f"{stem}.{os.getpid()}.partial"
        with partial.open("wb") as file:
            np.save(file, pool)
        partial.replace(cache / f"{stem}-{count}.npy")
    return pool
