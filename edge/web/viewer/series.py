"""Evenly spaced values, thinned to what a plot can show."""

import math

import numpy as np

from edge.web.messages import Json, waveform_json
from firmware_bridge.blocks import Floats


def series_json(values: Floats, time_s: float, step_s: float, columns: int) -> Json:
    """`values`, the first at `time_s`, as at most two for each of a plot's `columns`.

    Those two are the column's lowest and highest, in the order in which they came, so that no beat or dip is
    lost however far the view is zoomed out. A column is null only if all of its values are NaN.
    """
    size = math.ceil(len(values) / columns)
    if size > 2:
        groups = np.append(values, np.full(-len(values) % size, np.nan)).reshape(-1, size)
        known = ~np.isnan(groups)
        lowest = np.where(known, groups, np.inf).argmin(axis=1)
        highest = np.where(known, groups, -np.inf).argmax(axis=1)
        values = np.take_along_axis(groups, np.sort(np.column_stack([lowest, highest])), axis=1).ravel()
        time_s, step_s = time_s + step_s * (size - 2) / 4, step_s * size / 2
    # Rounded about the middle: an electrode's offset can be ten thousand times the size of a fetal beat.
    known_values = values[np.isfinite(values)]
    span = float(np.ptp(known_values)) if len(known_values) else 0.0
    return {"time_s": time_s, "step_s": step_s, "values": waveform_json(values, span)}


def stretch_json(
    values: Floats, time_s: float, step_s: float, span_s: tuple[float, float], columns: int
) -> Json:
    """As `series_json`, of the values within `span_s` and the one just outside each end."""
    start = max(0, math.floor((span_s[0] - time_s) / step_s))
    stop = max(0, math.ceil((span_s[1] - time_s) / step_s) + 1)
    return series_json(values[start:stop], time_s + start * step_s, step_s, columns)
