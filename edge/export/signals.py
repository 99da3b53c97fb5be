"""A run's two sets of waveforms, in one form."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from boards.errors import FecgError
from edge.results import RATE_HZ
from edge.runs import SavedRun
from edge.runs.corrections import STRIKES
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import open_recording
from firmware_bridge.recordings.raw_record import SIGNAL_NAME

NOT_LIVE = {"demo": "a simulated signal", "replay": "an earlier recording, played again"}
"""What an export says of its run's origin."""
_PIECE_S = 20


@dataclass(frozen=True)
class Waveforms:
    name: str
    """"fetal" for what was extracted, "raw" for what the board sent."""
    info: StreamInfo
    samples: int
    blocks: Callable[[], Iterator[Block]]


def remarks(run: SavedRun) -> list[tuple[float, float, str, str]]:
    """What both formats must say of a run besides its events: start, length, kind and note."""
    found = [(0.0, 0.0, run.origin, NOT_LIVE[run.origin])] if run.origin in NOT_LIVE else []
    if run.corrections:
        found.append((0.0, 0.0, "corrected", f"by {', '.join(run.summary()['corrections']['by'])}"))
    return found + [
        (
            one.start_s,
            one.stop_s - one.start_s,
            "struck_out",
            f"{one.heart} trace, as {one.kind}, until {one.stop_s:g} s",
        )
        for one in run.corrections
        if one.kind in STRIKES
    ]


def has_uterine(run: SavedRun) -> bool:
    return any(row.activity is not None for row in run.uterine())


def signals_of(run: SavedRun) -> list[Waveforms]:
    """Fixed at their present length, since the run may still be going."""
    samples = run.trace(run.duration_s + 1).first_index

    def extracted() -> Iterator[Block]:
        for start_s in np.arange(0, samples / RATE_HZ, _PIECE_S).tolist():
            trace = run.trace(start_s, min(start_s + _PIECE_S, samples / RATE_HZ))
            # Zeros would be drawn as a flat line, like a heart that has stopped.
            fetal = np.where(trace.fetal != 0 if trace.heard is None else trace.heard, trace.fetal, np.nan)
            yield Block(trace.first_index, np.column_stack([fetal, trace.abdominal]))

    info = StreamInfo(RATE_HZ, ("fetal ECG", "abdominal ECG"), calibrated=run.unit == "uV")
    found = [Waveforms("fetal", info, samples, extracted)] if samples else []
    is_empty = (path := run.folder / SIGNAL_NAME).is_file() and not path.stat().st_size
    if run.has_raw and not is_empty:
        raw = open_recording(run.folder)
        found.append(Waveforms("raw", raw.info, raw.samples, raw.__iter__))
    if not found:
        raise FecgError(f"{run.folder}: the run holds no signal to export.")
    return found
