"""Tables whose columns are known from the program that wrote them rather than from a heading."""

import re
from dataclasses import replace

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.columns import (
    Columns,
    SignalColumn,
    counts_packets,
    epoch_unit_s,
    is_counter,
)
from firmware_bridge.recordings.tables.grid import Grid

# Columns in the file -> ExG leads, from BrainFlow's board descriptions: Explore (8, 12, 36), BioListener
# (13), Ganglion (15, 25), Cyton (24), Cyton with Daisy (32), FreeEEG32 and IronBCI (35).
_BRAINFLOW_LEADS = {8: 4, 12: 8, 36: 32, 13: 8, 15: 4, 25: 4, 24: 8, 32: 16, 35: 32}


def known_columns(grid: Grid, head: Floats) -> Columns | None:
    return _openbci(grid, head) or _brainflow(grid, head) or _daisy(grid, head)


def _openbci(grid: Grid, head: Floats) -> Columns | None:
    if not re.match(r'"?%(OpenBCI|OBCI)', grid.title):
        return None
    columns = range(1, head.shape[1])
    epochs = [column for column in columns if epoch_unit_s(head[-1, column])]
    times = [column for column in columns if grid.holds.get(column) == Holds.TIME]
    # Up to version 3 it does not state the number of channels. Fewer than four other columns follow them.
    stated = re.search(r"Number of channels = (\d{1,3})\b", grid.title)
    most = len(columns) - len(epochs + times)
    leads = int(stated[1]) if stated else max(count for count in (0, 4, 8, 16) if count <= most)
    clocks = [column for column in epochs + times if column > leads]
    running = [column for column in clocks if len(np.unique(head[:, column])) > 3]
    return _board("OpenBCI GUI", grid, head, range(1, leads + 1), next(iter(running + clocks), None))


def _brainflow(grid: Grid, head: Floats) -> Columns | None:
    """No names; a packet number first, and last a Unix time in seconds and a marker."""
    width, names = head.shape[1], [name for name in grid.names if not re.match(r"\d*$|Unnamed|index", name)]
    if names or width < 4 or width - 2 in grid.holds or epoch_unit_s(head[-1, -2]) != 1:
        return None
    if np.mean(head[:, -1] == 0) < 0.9:
        return None
    packets = 0  # after the row numbers of pandas or R, if there are any
    while packets in grid.holds or (is_counter(head[:, packets]) and counts_packets(head[:, packets + 1])):
        packets += 1
    leads = range(packets + 1, packets + 1 + _BRAINFLOW_LEADS.get(width - packets, 0))
    return _board("BrainFlow", replace(grid, names=("",) * width), head, leads, width - 2)


def _board(program: str, grid: Grid, head: Floats, leads: range, time: int | None) -> Columns:
    signals = [
        SignalColumn(column, grid.names[column] or f"EXG Channel {column - leads.start}", "uV")
        if column in leads
        else SignalColumn(column, grid.names[column] or f"column {column + 1}", "", "not known to be a lead")
        for column in range(leads.start, head.shape[1])
        if column != time and column not in grid.holds
    ]
    counter = leads.start - 1 if is_counter(head[:, leads.start - 1]) else None
    return Columns(program, tuple(signals), time, counter, pads_with_zeros=True)


def _daisy(grid: Grid, head: Floats) -> Columns | None:
    """The field's oldest public recording (De Lathauwer et al. 2000) has three chest leads and no heading."""
    named = grid.file_name.casefold().startswith("foetal_ecg") and not any(grid.names)
    if not named or head.shape[1] != 9 or not np.allclose(np.diff(head[:, 0]), 1 / 250):
        return None
    signals = (SignalColumn(n, f"abdominal {n}" if n < 6 else f"thoracic {n - 5}", "") for n in range(1, 9))
    return Columns("DaISy table", tuple(signals), 0, None)
