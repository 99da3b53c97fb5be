"""Run folders with known content."""

from datetime import UTC, datetime

import numpy as np

from edge.results import RATE_HZ, AverageBeat, Beat, Results, Trace
from edge.runs import Event, EventKind
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import StreamInfo
from tests.edge.measures.traces import trace

STARTED = datetime(2026, 3, 4, 21, 30, 15, tzinfo=UTC)
INFO = StreamInfo(250, ("left", "right"))
BEAT = AverageBeat(30 * np.sinc((np.arange(200) - 80) / 6) * np.hanning(200), 80, 42.0, 64)


def waveforms(duration_s):
    abdominal = np.random.default_rng(0).normal(0, 20, round(duration_s * RATE_HZ))
    return Trace(0, abdominal, abdominal / 4)


def make_run(
    folder, bpm, duration_s, *, lost=(), notes=(), blocks=(), info=INFO, source="belt", close=True, beat=BEAT
):
    beats, rates = trace(bpm, duration_s, lost)
    beats += [Beat(t, "maternal", 1.0, True) for t in np.arange(0.3, duration_s, 0.75).tolist()]
    traces = (waveforms(duration_s),) if duration_s <= 300 else ()
    writer = RunWriter(
        folder, source=source, model="roinet-edge", info=info, started=STARTED if blocks else None
    )
    events = [Event(time_s, EventKind.MOVEMENT, note) for time_s, note in notes]
    writer.add(Results(tuple(beats), tuple(rates), traces, beat), events, blocks)
    writer.sync()
    if close:
        writer.close()
    return folder
