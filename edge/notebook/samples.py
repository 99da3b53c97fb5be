"""An array as a source of blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from boards.errors import FecgError
from edge.engine.engine import MAX_LEADS
from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings.units import is_counts, microvolts_per

BLOCK_SAMPLES = 10_000


@dataclass(frozen=True)
class Samples:
    info: StreamInfo
    values: Floats
    name: str = "samples"

    @classmethod
    def checked(cls, samples: ArrayLike, rate_hz: float, labels: Sequence[str] | None, unit: str) -> Self:
        values = _as_table(samples)
        leads = values.shape[1]
        if labels is None:
            columns = getattr(samples, "columns", ())  # of a data frame
            labels = columns if len(columns) == leads else [f"ch{number + 1}" for number in range(leads)]
        if isinstance(labels, str) or len(labels) != leads:
            raise FecgError(f"labels must be a list of {leads} names, one for each lead")
        scale = microvolts_per(unit)
        if scale is None and not is_counts(unit):
            raise FecgError(f"unit must be uV, mV, V or counts, not {unit!r}")
        try:
            info = StreamInfo(float(rate_hz), tuple(map(str, labels)), scale is not None, recorded=True)
        except (TypeError, ValueError):
            raise FecgError("rate_hz must be a number: the sample rate in hertz") from None
        return cls(info, values * (scale or 1.0))

    def __iter__(self) -> Iterator[Block]:
        for start in range(0, len(self.values), BLOCK_SAMPLES):
            yield Block(start, self.values[start : start + BLOCK_SAMPLES])

    def close(self) -> None:
        """Nothing is held open."""


def _as_table(samples: ArrayLike) -> Floats:
    """Samples × leads, with NaN for what is masked. The longer side is time."""
    try:
        if np.iscomplexobj(samples):
            raise TypeError
        values: Floats = np.ma.filled(np.ma.asarray(samples, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise FecgError("samples must be an array of real numbers. For a file, use open_recording") from None
    if not values.size:
        raise FecgError("samples is empty")
    if values.ndim not in (1, 2) or (values.ndim == 2 and min(values.shape) > MAX_LEADS):
        raise FecgError(
            f"samples must be one lead, or samples × leads with up to {MAX_LEADS}, not {values.shape}"
        )
    values = values.reshape(len(values), -1)
    return np.asarray(values if len(values) >= values.shape[1] else values.T)
