"""Real decelerations: stretches of FHRMA's heart-rate traces in labour, as beat times."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import wfdb

from firmware_bridge.blocks import Floats

TRACE_HZ = 4
FROM_BPM, TO_BPM = 115.0, 95.0  # a stretch must fall from over the first to under the second
LEAD_IN_S, LOW_S = 20, 5  # it begins with this long over the first, and spends this long under the second
MAX_JUMP_BPM = 25.0  # a Doppler trace that jumps further has halved, doubled, or passed to the mother
MAX_LOST_SHARE = 0.03


def decelerations(headers: Iterable[Path], duration_s: int = 180) -> dict[str, Floats]:
    """The rates, at `TRACE_HZ`, of every such stretch of these traces. No two overlap."""
    found, length = {}, duration_s * TRACE_HZ
    for header in headers:
        trace = np.nan_to_num(
            wfdb.rdrecord(str(header.with_suffix("")), channel_names=["FHR"]).p_signal[:, 0]
        )
        start = 0
        while start + length <= len(trace):
            stretch = trace[start : start + length]
            if _is_deceleration(stretch):
                known = np.flatnonzero(stretch)
                found[f"{header.stem} at {start // TRACE_HZ} s"] = np.interp(
                    np.arange(length), known, stretch[known]
                )
                start += length
            else:
                start += 10 * TRACE_HZ
    return found


def _is_deceleration(stretch: Floats) -> bool:
    known = stretch[stretch > 0]
    return bool(
        len(known) > (1 - MAX_LOST_SHARE) * len(stretch)
        and known[: LEAD_IN_S * TRACE_HZ].min() > FROM_BPM
        and np.count_nonzero(known[: 3 * len(known) // 4] < TO_BPM) >= LOW_S * TRACE_HZ
        and np.abs(np.diff(known)).max() < MAX_JUMP_BPM
    )


def beats_of(rates_bpm: Floats) -> Floats:
    """The times, in seconds, of the beats that make a trace."""
    phases = np.append(0, np.cumsum(rates_bpm / 60 / TRACE_HZ))
    return np.interp(np.arange(0.5, phases[-1]), phases, np.arange(len(phases)) / TRACE_HZ)
