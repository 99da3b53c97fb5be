"""Beats and rates whose measures are known."""

import numpy as np

from edge.results import ROW_S, Beat, Rate, Reason


def trace(bpm, duration_s, lost=()):
    """A heart that follows `bpm(t)` exactly, unreliable within each (from_s, to_s) of `lost`."""

    def heard(time_s):
        return not any(start <= time_s < stop for start, stop in lost)

    beats, time_s = [], 0.1
    while time_s < duration_s:
        follows = beats and beats[-1].reliable and heard(time_s)
        beats.append(
            Beat(time_s, "fetal", 0.9, heard(time_s), time_s - beats[-1].time_s if follows else None)
        )
        time_s += 60 / bpm(time_s)
    rates = [
        Rate(t, bpm(t), 80.0, 0.9) if heard(t) else Rate(t, None, 80.0, 0.1, Reason.MOVEMENT)
        for t in np.arange(0, duration_s, ROW_S).tolist()
    ]
    return beats, rates


def steps(*episodes, level=140.0):
    """A level with square episodes of (start_s, duration_s, change_bpm)."""
    return lambda t: level + sum(change for start, length, change in episodes if start <= t < start + length)
