"""Takes the end off a closed run's tables and raw signal: the time for which nobody wore the belt."""

import json
import math
import os
from contextlib import closing
from itertools import takewhile
from pathlib import Path

from edge.runs import layout
from edge.runs.files import AppendFile, replace_text
from firmware_bridge.blocks import StreamInfo
from firmware_bridge.recordings.raw_record import SIGNAL_NAME

RAW_SAMPLE_BYTES = 4


def cut_raw(folder: Path, info: StreamInfo, end_s: float) -> None:
    path = folder / SIGNAL_NAME
    size = math.ceil(end_s * info.rate_hz) * RAW_SAMPLE_BYTES * (info.leads + 1)  # one more for the status
    os.truncate(path, min(size, path.stat().st_size))


def cut_tables(folder: Path, end_s: float) -> None:
    for name in layout.COLUMNS:
        if name != layout.EVENTS and (folder / name).is_file():
            with (folder / name).open("rb") as rows, closing(AppendFile(folder / name)) as table:
                heading = len(rows.readline())
                kept = takewhile(lambda row: float(row.partition(b",")[0]) < end_s, rows)
                table.cut(heading + sum(map(len, kept)))
                table.sync()
    # Events are not in time order.
    header, *events = (folder / layout.EVENTS).read_text(encoding="utf-8").splitlines(keepends=True)
    events = [row for row in events if float(row.partition(",")[0]) < end_s]
    replace_text(folder / layout.EVENTS, "".join([header, *events]))
    if (path := folder / layout.MORPHOLOGY).is_file():
        averages = path.read_text(encoding="utf-8").splitlines(keepends=True)
        replace_text(path, "".join(line for line in averages if json.loads(line)["start_s"] < end_s))
