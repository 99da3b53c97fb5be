"""Run folders with known content."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from edge.results import RATE_HZ, AverageBeat, Beat, Contraction, Results, Trace, UterineActivity
from edge.runs import Event, EventKind
from edge.runs.participant import Participant
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import StreamInfo
from tests.edge.measures.traces import trace

STARTED = datetime(2026, 3, 4, 21, 30, 15, tzinfo=UTC)
INFO = StreamInfo(250, ("left", "right"))
BEAT = AverageBeat(30 * np.sinc((np.arange(200) - 80) / 6) * np.hanning(200), 80, 42.0, 64)


def waveforms(duration_s, lost=()):
    abdominal = np.random.default_rng(0).normal(0, 20, round(duration_s * RATE_HZ))
    heard = np.ones(len(abdominal), bool)
    for start_s, stop_s in lost:
        heard[start_s * RATE_HZ : stop_s * RATE_HZ] = False
    return Trace(0, abdominal, heard * abdominal / 4, heard)


def make_run(
    folder, bpm, duration_s, *, lost=(), notes=(), blocks=(), info=INFO, source="belt", close=True, beat=BEAT,
    irregular=(0, 0), contractions=None, started=None, origin=None, participant=None, second=None, **more,
):  # fmt: skip
    """No fetus is heard within `lost`. With `contractions`, their peaks, there is uterine activity.

    `second` is the rate of a second heart, and `more` are further fields of `Results`.
    """
    beats, rates = trace(bpm, duration_s, lost)
    rates = [replace(r, irregular=True) if irregular[0] <= r.time_s < irregular[1] else r for r in rates]
    if second:
        more["second_beats"], seconds = trace(second, duration_s)
        rates = [replace(r, second_bpm=other.fetal_bpm) for r, other in zip(rates, seconds, strict=True)]
    beats += [Beat(t, "maternal", 1.0, True) for t in np.arange(0.3, duration_s, 0.75).tolist()]
    traces = (waveforms(duration_s, lost),) if duration_s <= 300 else ()
    results = Results(tuple(beats), tuple(rates), traces, beat, **more)
    if contractions is not None:
        times_s = np.arange(duration_s)
        activity = sum(
            (60 * np.exp(-(((times_s - peak_s) / 25) ** 2)) for peak_s in contractions), 0.0 * times_s
        )
        uterine = [
            UterineActivity(t, None if any(start <= t < stop for start, stop in lost) else value)
            for t, value in enumerate(activity.tolist())
        ]
        peaks = [Contraction(peak_s - 30, peak_s, peak_s + 30) for peak_s in contractions]
        results = replace(results, uterine=tuple(uterine), contractions=tuple(peaks))
    started = STARTED if blocks else started
    writer = RunWriter(folder, source=source, model="roinet-edge", info=info, started=started, origin=origin)
    if participant:
        writer.participant = Participant(*participant)
    writer.add(results, [Event(time_s, EventKind.MOVEMENT, note) for time_s, note in notes], blocks)
    writer.sync()
    (writer.close if close else writer.abandon)()
    return folder
