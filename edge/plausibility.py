"""Whether a recording can hold a heartbeat, and whether its stated sample rate can be right."""

import numpy as np

from boards.errors import FecgError
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ
from firmware_bridge.blocks import Source

MIN_SIGNAL_S = WINDOW / RATE_HZ
LIKELY_MATERNAL_BPM = (45, 150)
# A mother can have 140 bpm. With a fetus over 220 as well, a doubled sample rate is the likelier cause.
DOUBLED_MATERNAL_BPM, DOUBLED_FETAL_BPM = 140, 220


def check_signal(recording: Source) -> None:
    """Refuses a recording that cannot hold a heartbeat. Reads no further than it must."""
    present, varies = 0, False
    low, high = np.full(recording.info.leads, np.inf), np.full(recording.info.leads, -np.inf)
    for block in recording:
        known = ~block.missing
        present += int(known.any(axis=1).sum())
        low = np.minimum(low, np.min(block.samples, axis=0, where=known, initial=np.inf))
        high = np.maximum(high, np.max(block.samples, axis=0, where=known, initial=-np.inf))
        varies = bool((high > low).any())
        if varies and present >= MIN_SIGNAL_S * recording.info.rate_hz:
            return
    if not present:
        raise FecgError(f"{recording.name}: empty, it holds no samples. Check how it was saved.")
    if not varies and present > 1:
        raise FecgError(
            f"{recording.name}: the signal is flat. Check the electrodes, or choose other --leads."
        )
    raise FecgError(
        f"{recording.name}: too short, {present / recording.info.rate_hz:.3g} s of signal. "
        f"At least {MIN_SIGNAL_S:g} s are needed."
    )


def doubt_rate(maternal_bpm: float | None, rate_hz: float, fetal_bpm: float | None = None) -> list[str]:
    """A warning, if the hearts' median rates suggest that the sample rate is wrong."""
    low, high = LIKELY_MATERNAL_BPM
    if fetal_bpm and fetal_bpm > DOUBLED_FETAL_BPM:
        high = DOUBLED_MATERNAL_BPM
    if maternal_bpm is None or low <= maternal_bpm <= high:
        return []
    return [
        f"the mother's rate comes out at {maternal_bpm:.0f} bpm. If that is unlikely, the sample rate of "
        f"{rate_hz:g} Hz is wrong, and so is the fetal heart rate."
    ]
