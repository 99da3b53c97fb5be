"""The shape of the fetal beat, as the engine gives it back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Morphology:
    """One long average of the fetal beat."""

    start_s: float
    stop_s: float
    beats: int
