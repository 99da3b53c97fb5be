"""Takes the end off a closed run's tables and raw signal: the time for which nobody wore the belt."""

import math
import os
from pathlib import Path

from edge.runs import layout
from edge.runs.files import replace_text
from firmware_bridge.blocks import StreamInfo
from firmware_bridge.recordings.raw_record import SIGNAL_NAME

RAW_SAMPLE_BYTES = 4


def cut_raw(folder: Path, info: StreamInfo, end_s: float) -> None:
    path = folder / SIGNAL_NAME
    size = math.ceil(end_s * info.rate_hz) * RAW_SAMPLE_BYTES * (info.leads + 1)  # one more for the status
    os.truncate(path, min(size, path.stat().st_size))


def cut_tables(folder: Path, end_s: float) -> None:
    for name in (layout.BEATS, layout.RATES, layout.UTERINE, layout.LEADS):
        with (folder / name).open("r+b") as table:
            size = len(table.readline())
            for row in table:
                if float(row.partition(b",")[0]) >= end_s:
                    break
                size += len(row)
            table.truncate(size)
            os.fsync(table.fileno())
    # Events are not in time order.
    header, *rows = (folder / layout.EVENTS).read_text(encoding="utf-8").splitlines(keepends=True)
    kept = [row for row in rows if float(row.partition(",")[0]) < end_s]
    replace_text(folder / layout.EVENTS, "".join([header, *kept]))
