"""The real signals that go into scenes, from the `train` folder alone."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import condition_whole
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import open_recording
from training.data.labour import GROUPS, Annotated, labour_paths, load_annotated
from training.data.traces import decelerations

Split = Literal["train", "validation"]
VALIDATION_GROUP = GROUPS[-1]
DATABASES = ("adfecgdb", "silesia", "ludb", "mitdb", "nstdb")
HELD_OUT = 5  # every fifth adult, and the last fifth of each noise record


@dataclass(frozen=True)
class Library:
    """Filtered leads × samples at the engine's rate. With nothing in it, scenes are purely simulated."""

    pregnancies: tuple[Annotated, ...] = ()
    adults: tuple[tuple[Floats, ...], ...] = ()
    """One collection for each database, so that each is drawn from as often."""
    noises: tuple[Floats, ...] = ()
    traces: tuple[Floats, ...] = ()
    """Real decelerations, as rates."""


def load_library(data: Path, split: Split) -> Library:
    """The two splits share no woman, no adult and no stretch of noise."""
    held = split == "validation"
    pregnancies = tuple(
        load_annotated(path)
        for name, path in labour_paths(data).items()
        if (name in VALIDATION_GROUP) == held
    )
    adults = []
    for database in ("ludb", "mitdb"):
        paths = sorted((data / "train" / database).glob("*.hea"))
        adults.append(_load(path for n, path in enumerate(paths) if (n % HELD_OUT == HELD_OUT - 1) == held))
    noises = tuple(
        np.split(noise, [noise.shape[1] * (HELD_OUT - 1) // HELD_OUT], axis=1)[held]
        for noise in _load(sorted((data / "train" / "nstdb").glob("*.hea")))
    )
    headers = sorted((data / "train" / "fhrma").glob("*.hea"))
    traces = decelerations(path for n, path in enumerate(headers) if (n % HELD_OUT == HELD_OUT - 1) == held)
    return Library(pregnancies, tuple(filter(None, adults)), noises, tuple(traces.values()))


def public_checksum(data: Path | None) -> str:
    """Of the content of the public recordings that training reads."""
    digest = hashlib.sha256()
    for path in sorted(data.glob("train/*/[!.]*")) if data else ():
        if path.parent.name in DATABASES and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _load(paths: Iterable[Path]) -> tuple[Floats, ...]:
    recordings = map(open_recording, paths)
    return tuple(zero_gaps(condition_whole(one.read(), one.info.rate_hz)) for one in recordings)
