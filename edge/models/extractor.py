"""What the engine asks of any method, learned or classical: one window in, beat evidence out."""

from dataclasses import dataclass
from typing import Protocol

from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

WINDOW = 4 * RATE_HZ


@dataclass(frozen=True)
class Window:
    """The latest signal at `RATE_HZ`, as leads × samples in the source's unit; zero where it is missing."""

    history: Floats
    """The filtered leads: at least `WINDOW` samples and at most 16 s, ending where the window ends."""
    residual: Floats
    """The last `WINDOW` samples of `history` with the mother cancelled."""
    maternal_beats: Indices
    """Positions in `history`."""

    @property
    def lead(self) -> Floats:
        return self.history[:, -WINDOW:]


@dataclass(frozen=True)
class Extraction:
    """Its arrays are `WINDOW` samples long."""

    logits: Floats
    """Log odds of a fetal R peak: about +3 on a clear beat, -6 between beats, under 0 when unsure.

    The tracker follows their peaks and the engine reads them as confidence, so tidy noise must stay low.
    """
    waveform: Floats
    """The fetal ECG in the window's unit."""
    qrs_only: bool = False
    """True if the waveform is compressed and blind to slow waves; the engine then adds the averaged beat."""


class Extractor(Protocol):
    """A method that keeps no state between windows: the engine tries several leads on the same one.

    It may also have a `calibration`, an `edge.models.calibration.Calibration` of the quality figure.
    """

    @property
    def name(self) -> str: ...

    @property
    def leads(self) -> int:
        """How many leads it takes. With 1, the engine combines the source's leads into one."""

    def extract(self, window: Window) -> Extraction: ...


def sha256_of(model: Extractor) -> str | None:
    """The checksum of a model's file. A classical method has none."""
    return getattr(model, "sha256", None)
