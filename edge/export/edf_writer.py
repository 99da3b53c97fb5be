"""EDF+ written one data record at a time. edfio needs the whole signal in memory, which a night's is not."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import BinaryIO, NamedTuple

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.edf import MISSING_NOTE, SIGNAL_FIELDS

_MISSING, _HIGHEST = -32768, 32767
_YEARS = range(1985, 2085)  # what the header's two digits can mean
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_CLOCK_BYTES = 24  # each record's own onset


@dataclass(frozen=True)
class EdfChannel:
    label: str
    """In ASCII, like the unit."""
    unit: str
    per_record: int
    low: float
    """A missing sample reads as this, so it must lie below the signal."""
    high: float
    filter: str = ""


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


def write_edf(
    file: BinaryIO,
    channels: Sequence[EdfChannel],
    record_s: float,
    records: int,
    samples: Iterable[Sequence[Floats]],
    annotations: Callable[[], Iterable[Annotation]],
    started: datetime | None,
) -> None:
    """`samples` gives each record's channels, with NaN for missing; `annotations` come in time order."""
    record_s = float(_field(record_s))
    ranges = [(float(_field(channel.low)), float(_field(channel.high))) for channel in channels]
    longest = max((len(notes) for _, notes in _by_record(annotations(), record_s, records)), default=0)
    note_bytes = (_CLOCK_BYTES + longest + 1) // 2 * 2
    file.write(_header(channels, note_bytes // 2, record_s, records, started))

    notes = _by_record(annotations(), record_s, records)
    due, text = next(notes, (-1, b""))
    for record, values in zip(range(records), samples, strict=False):
        for channel, (low, high) in zip(values, ranges, strict=True):
            digital = np.rint((channel - low) * ((_HIGHEST - _MISSING) / (high - low))) + _MISSING
            digital = np.nan_to_num(np.clip(digital, _MISSING + 1, _HIGHEST), nan=_MISSING)
            file.write(digital.astype("<i2").tobytes())
        content = f"+{_seconds(record * record_s)}\x14\x14\0".encode()
        if record == due:
            # Only in a run that is still going can a record have gained annotations since they were sized.
            content += text if len(text) <= longest else b""
            due, text = next(notes, (-1, b""))
        file.write(content.ljust(note_bytes, b"\0"))


def _by_record(
    annotations: Iterable[Annotation], record_s: float, records: int
) -> Iterator[tuple[int, bytes]]:
    within = (note for note in annotations if 0 <= note.onset_s <= records * record_s)
    for record, notes in groupby(within, lambda note: min(records - 1, int(note.onset_s / record_s))):
        yield record, b"".join(map(_encoded, notes))


def _encoded(note: Annotation) -> bytes:
    duration = f"\x15{_seconds(note.duration_s)}" if note.duration_s else ""
    text = "".join(letter for letter in note.text if letter >= " ")  # control codes part the annotations
    return f"+{_seconds(note.onset_s)}{duration}\x14{text}\x14\0".encode()


def _seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _field(value: float) -> str:
    """The most of a number that eight characters hold."""
    whole = f"{value:.0f}"
    return f"{value:.{max(0, 7 - len(whole))}f}" if len(whole) <= 8 else f"{value:.1e}"


def _header(
    channels: Sequence[EdfChannel], note_words: int, record_s: float, records: int, started: datetime | None
) -> bytes:
    rows = [
        (
            c.label,
            MISSING_NOTE,
            c.unit,
            _field(c.low),
            _field(c.high),
            _MISSING,
            _HIGHEST,
            c.filter,
            c.per_record,
            "",
        )
        for c in channels
    ]
    rows.append(("EDF Annotations", "", "", "-1", "1", _MISSING, _HIGHEST, "", note_words, ""))
    if started and started.year in _YEARS:
        date, moment = (
            f"{started:%d}-{_MONTHS[started.month - 1]}-{started.year}",
            f"{started:%d.%m.%y%H.%M.%S}",
        )
    else:
        date, moment = "X", "01.01.8500.00.00"  # the standard's way to say unknown
    fields: list[tuple[object, int]] = [
        (0, 8),
        ("X X X X", 80),
        (f"Startdate {date} X X fecg-edge", 80),
        (moment, 16),
        (256 * (1 + len(rows)), 8),
        ("EDF+C", 44),
        (records, 8),
        (_field(record_s), 8),
        (len(rows), 4),
    ]
    fields += [(row[index], size) for index, size in enumerate(SIGNAL_FIELDS.values()) for row in rows]
    return "".join(str(value)[:size].ljust(size) for value, size in fields).encode("ascii")
