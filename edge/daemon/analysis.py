"""Runs a recording through the engine, as fast as it will go, into a run folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from boards.errors import FecgError
from edge.daemon.loop import Pipeline
from edge.daemon.packets import steps_through_gap
from edge.daemon.provenance import model_sha256
from edge.models.extractor import WINDOW
from edge.results import RATE_HZ
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import Source

MIN_SIGNAL_S = WINDOW / RATE_HZ
LIKELY_MATERNAL_BPM = (45, 140)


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


def doubt_rate(maternal_bpm: float | None, rate_hz: float) -> list[str]:
    """A warning, if the mother's median rate suggests that the sample rate is wrong."""
    low, high = LIKELY_MATERNAL_BPM
    if maternal_bpm is None or low <= maternal_bpm <= high:
        return []
    return [
        f"the mother's rate comes out at {maternal_bpm:.0f} bpm. If that is unlikely, the sample rate of "
        f"{rate_hz:g} Hz is wrong, and so is the fetal heart rate."
    ]


def analyse(
    recording: Source,
    engine: Pipeline,
    folder: Path,
    progress: Callable[[float], None] | None = None,
    made_from: dict[str, Any] | None = None,
) -> None:
    """`progress` is told the seconds of signal done so far. `made_from` is the summary's `recording`."""
    writer = RunWriter(
        folder,
        source=recording.name,
        model=engine.model_name,
        info=recording.info,
        recording=made_from,
        model_sha256=model_sha256(engine),
    )
    end_index = 0
    try:
        for block in recording:
            for step in steps_through_gap(end_index, block.first_index, recording.info):
                writer.add(engine.push(step))
            writer.add(engine.push(block), blocks=[block])
            end_index = block.end_index
            if progress:
                progress(end_index / recording.info.rate_hz)
        writer.add(engine.flush())
    except BaseException:
        writer.abandon()
        raise
    writer.close()
