"""A study's visits, with scripted hearts and no signal."""

import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

import numpy as np

from edge.results import RATE_HZ, ROW_S, Beat, Rate, Reason, Results, Trace
from edge.runs.participant import Participant
from edge.runs.writer import RunWriter
from tests.edge.daemon.rig import environment
from tests.edge.web.saved import WEARER
from tests.edge.web.scripted import STARTED

MINUTES = 20


def course(*corners, minutes=MINUTES, level=140, seed=0):
    """A rate for each row: `level` with some variation, plus the (minute, change) corners. NaN is no rate."""
    times_s = np.arange(0, 60 * minutes, ROW_S)
    noise = np.convolve(np.random.default_rng(seed).normal(0, 14, len(times_s)), np.hanning(40) / 20, "same")
    at_min, change = zip(*corners or [(0, 0)], strict=True)
    return level + noise + np.interp(times_s / 60, at_min, change)


def deep_dip():
    bpm = course((8, 0), (8.7, -75), (9.3, -75), (10.2, 0))
    bpm[bpm < 92] = np.nan
    return bpm


def long_fall():
    return course((11, 0), (12, -60), minutes=25)


def stop():
    bpm = course((14, 0), (16, -78))
    bpm[round(16.5 * 60 / ROW_S) :] = np.nan
    return bpm


def beats_of(bpm):
    phase = np.cumsum(np.nan_to_num(bpm, nan=100) / 60 * ROW_S)
    times_s = np.interp(np.arange(1, phase[-1]), phase, np.arange(len(bpm)) * ROW_S).round(4).tolist()
    heard = [np.isfinite(bpm[int(time_s / ROW_S)]) for time_s in times_s]
    return tuple(
        Beat(time_s, "fetal", 0.9, True, time_s - times_s[at - 1] if at and heard[at - 1] else None)
        for at, time_s in enumerate(times_s)
        if heard[at]
    )


def save_visit(
    folder, bpm, who=("P07", 38), day=0, origin="live", second=None, reason=Reason.UNCERTAIN_BEATS, **more
):
    others = np.full(len(bpm), np.nan) if second is None else second
    rates = tuple(
        Rate(row * ROW_S, one, 80.0, 0.9, second_bpm=two if two > 0 else None)
        if one > 0
        else Rate(row * ROW_S, None, 80.0, 0.0, reason, rule="low_quality")
        for row, (one, two) in enumerate(zip(bpm.tolist(), others.tolist(), strict=True))
    )
    silence = np.full(round(len(bpm) * ROW_S * RATE_HZ), np.nan)
    started = STARTED + timedelta(days=day)
    writer = RunWriter(folder, source="belt", model="m", info=WEARER.info, started=started, origin=origin)
    writer.participant = Participant(*who)
    traces = (Trace(0, silence, silence),)
    writer.add(Results(beats_of(bpm), rates, traces, second_beats=beats_of(others), **more))
    writer.close()
    return folder


@contextmanager
def viewing(path, *flags):
    """Runs `fecg view`, and gives its address."""
    command = [sys.executable, "-m", "edge.cli", "view", path, "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as viewer:
        try:
            yield viewer.stdout.readline().split()[-1]
        finally:
            viewer.terminate()
