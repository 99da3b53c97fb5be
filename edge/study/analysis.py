"""Runs a recording through the engine, as fast as it will go, into a run folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge.core.monitoring import Pipeline
from edge.core.packets import steps_through_gap
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import Source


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
        model_sha256=getattr(engine, "model_sha256", None),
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
