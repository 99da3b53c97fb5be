"""Runs a recording through the engine, as fast as it will go, into a run folder."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from edge.core.monitoring import Pipeline
from edge.core.packets import steps_through_gap
from edge.runs import Event, Participant, SavedRun
from edge.runs.events import RESULT_KINDS
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import Source


@dataclass(frozen=True)
class Visit:
    """What a run knows besides its signal, and so hands on to an analysis of that signal."""

    participant: Participant = field(default_factory=Participant)
    started: datetime | None = None
    origin: str | None = None
    twins_expected: bool = False
    events: tuple[Event, ...] = ()
    """Those that the engine cannot find again, such as marked movements."""

    @classmethod
    def of(cls, run: SavedRun) -> "Visit":
        events = tuple(event for event in run.events() if event.kind not in RESULT_KINDS)
        return cls(run.participant, run.started, run.origin, run.twins_expected, events)


def analyse(
    recording: Source,
    engine: Pipeline,
    folder: Path,
    progress: Callable[[float], None] | None = None,
    made_from: dict[str, Any] | None = None,
    visit: Visit | None = None,
) -> None:
    """`progress` is told the seconds of signal done so far. `made_from` is the summary's `recording`."""
    visit = visit or Visit()
    writer = RunWriter(
        folder,
        source=recording.name,
        model=engine.model_name,
        info=recording.info,
        started=visit.started,
        origin=visit.origin,
        twins_expected=visit.twins_expected,
        recording=made_from,
        model_sha256=getattr(engine, "model_sha256", None),
    )
    writer.participant = visit.participant
    end_index, events = 0, deque(visit.events)
    try:
        for block in recording:
            for step in steps_through_gap(end_index, block.first_index, recording.info):
                writer.add(engine.push(step))
            end_index, due = block.end_index, []
            while events and events[0].time_s * recording.info.rate_hz <= end_index:
                due.append(events.popleft())
            writer.add(engine.push(block), due, [block])
            if progress:
                progress(end_index / recording.info.rate_hz)
        writer.add(engine.flush(), events)
    except BaseException:
        writer.abandon()
        raise
    writer.close()
