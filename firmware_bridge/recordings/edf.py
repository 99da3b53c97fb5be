"""EDF, EDF+ and BDF files, a few data records at a time.

edfio is not used for this: it loads a BDF whole, keeps all of an EDF resident once read, and joins the
records of an EDF+D as though nothing were missing.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block
from firmware_bridge.recordings.contents import (
    MAX_CHANNELS,
    Channel,
    Contents,
    UnreadableError,
    excess_of_gaps,
    little_endian,
    printable,
)

MAX_RECORD_BYTES = 64_000_000  # the standard advises 61,440; some writers put a whole recording in one
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "filter": 80, "per_record": 8, "reserved": 32,
}  # fmt: skip
MISSING_NOTE = "digital minimum marks a missing sample"
"""In a signal's transducer field. EDF has no mark of its own for this, so exported files declare one."""
_READ_BYTES = 250_000
_BDF_MARK = b"\xffBIOSEMI"
_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)\x14\x14")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    start_byte: int
    per_record: int
    gain: float
    offset: float
    missing: float
    """The digital value that marks a missing sample, or NaN."""

    @property
    def is_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class _Layout:
    path: Path
    sample_bytes: int
    signals: tuple[_Signal, ...]
    record_s: float
    claimed_records: float
    discontinuous: bool

    @property
    def header_bytes(self) -> int:
        return 256 * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.per_record for signal in self.signals)

    def part(self, signal: _Signal) -> slice:
        return slice(signal.start_byte, signal.start_byte + signal.per_record * self.sample_bytes)


def is_edf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256)
    return start.startswith(_BDF_MARK) or (start.startswith(b"0       ") and not re.search(b"[\r\n]", start))


def open_edf(path: Path) -> Contents:
    layout = _read_layout(path)
    records = max(0, path.stat().st_size - layout.header_bytes) // layout.record_bytes
    warnings = []
    if not layout.claimed_records > 0:
        warnings.append(f"it was never closed (no record count): reading the {records:,} records there are")
    elif records != layout.claimed_records:
        warnings.append(f"its header counts {layout.claimed_records:,.0f} records: reading {records:,}")

    span_s = records * layout.record_s
    if layout.discontinuous and records:
        stored_s, span_s = span_s, _span_s(layout, records)
        if excess := excess_of_gaps(stored_s, span_s):
            raise UnreadableError(f"{excess}; split the file at its gaps")
        if span_s - stored_s > 1e-3:
            warnings.append(f"it is discontinuous: {span_s - stored_s:.1f} s are kept as gaps")

    signals = [signal for signal in layout.signals if not signal.is_annotations]
    channels = tuple(
        Channel(
            signal.label,
            signal.unit,
            round(signal.per_record / layout.record_s, 6),
            round(span_s / layout.record_s * signal.per_record),
            fault=_fault(signal),
        )
        for signal in signals
    )
    name = "BDF" if layout.sample_bytes == 3 else "EDF"
    read = partial(_blocks, layout, records, signals)
    return Contents(name, channels, read, tuple(warnings), seeks=not layout.discontinuous)


def _fault(signal: _Signal) -> str | None:
    if not signal.per_record:
        return "no samples"
    return None if signal.gain and math.isfinite(signal.gain + signal.offset) else "an empty range"


def _number(field: bytes) -> float:
    try:
        value = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _text(field: bytes) -> str:
    try:
        return field.decode("utf-8").strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _read_layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        fixed = file.read(256)
        count = _number(fixed[252:256])
        if not (fixed.startswith((b"0", _BDF_MARK)) and count >= 1 and count.is_integer()):
            raise UnreadableError("it is not an EDF or BDF file, or its header is damaged")
        if count > MAX_CHANNELS:
            raise UnreadableError(f"its header claims {count:.0f} signals, over {MAX_CHANNELS}")
        columns = {key: [file.read(size) for _ in range(int(count))] for key, size in SIGNAL_FIELDS.items()}
    if len(columns["reserved"][-1]) < SIGNAL_FIELDS["reserved"]:
        raise UnreadableError("its header is cut short")

    sample_bytes = 3 if fixed.startswith(_BDF_MARK) else 2
    signals: list[_Signal] = []
    record_bytes = 0
    for index in range(int(count)):
        signals.append(_signal({key: column[index] for key, column in columns.items()}, index, record_bytes))
        record_bytes += signals[-1].per_record * sample_bytes
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise UnreadableError(f"its header claims data records of {record_bytes:,} bytes; it is damaged")
    record_s = _number(fixed[244:252])
    if not 1e-6 <= record_s <= 1e8:
        raise UnreadableError("its data records have no duration: it holds only annotations, or is damaged")
    return _Layout(
        path, sample_bytes, tuple(signals), record_s, _number(fixed[236:244]), fixed[195:197] == b"+D"
    )


def _signal(fields: dict[str, bytes], index: int, start_byte: int) -> _Signal:
    per_record = _number(fields["per_record"])
    if not (per_record >= 0 and per_record.is_integer()):
        raise UnreadableError(f"its header is damaged: signal {index + 1} has no number of samples")
    low, physical_low = _number(fields["digital_min"]), _number(fields["physical_min"])
    steps = _number(fields["digital_max"]) - low
    gain = (_number(fields["physical_max"]) - physical_low) / steps if steps else math.nan
    return _Signal(
        label=printable(_text(fields["label"])) or f"signal {index + 1}",
        unit=_text(fields["unit"]),
        start_byte=start_byte,
        per_record=int(per_record),
        gain=gain,
        offset=physical_low - low * gain,
        missing=low if MISSING_NOTE in _text(fields["transducer"]) else math.nan,
    )


def _pieces(layout: _Layout, records: int, skip: int) -> Iterator[np.ndarray]:
    """Records × bytes."""
    step = max(1, _READ_BYTES // layout.record_bytes)
    with layout.path.open("rb") as file:
        file.seek(layout.header_bytes + skip * layout.record_bytes)
        for start in range(skip, records, step):
            size = min(step, records - start) * layout.record_bytes
            content = file.read(size)
            if len(content) < size:
                raise UnreadableError("the file shrank while it was being read")
            yield np.frombuffer(content, np.uint8).reshape(-1, layout.record_bytes)


def _timed_pieces(layout: _Layout, records: int, skip: int = 0) -> Iterator[tuple[float, np.ndarray]]:
    """Runs of records with no gap inside, each with its start in seconds from the first record."""
    first_s, end_s = None, skip * layout.record_s
    for piece in _pieces(layout, records, skip):
        if not layout.discontinuous:
            yield end_s, piece
            end_s += len(piece) * layout.record_s
            continue
        for record in piece:
            onset_s = _onset_s(layout, record)
            first_s = onset_s if first_s is None else first_s
            if onset_s - first_s < end_s - 1e-3:
                raise UnreadableError(f"its records overlap or run backwards at {end_s:.1f} s")
            start_s = max(end_s, onset_s - first_s)
            yield start_s, record[None]
            end_s = start_s + layout.record_s


def _onset_s(layout: _Layout, record: np.ndarray) -> float:
    clock = next((signal for signal in layout.signals if signal.is_annotations), None)
    onset = _ONSET.match(record[layout.part(clock)][:64].tobytes()) if clock else None
    if not onset:
        raise UnreadableError("it is marked discontinuous (EDF+D), but a record does not say when it starts")
    return float(onset[1])


def _span_s(layout: _Layout, records: int) -> float:
    return max(start_s + len(piece) * layout.record_s for start_s, piece in _timed_pieces(layout, records))


def _blocks(
    layout: _Layout, records: int, signals: list[_Signal], indices: Sequence[int], skip: int
) -> Iterator[Block]:
    chosen = [signals[index] for index in indices]
    skipped = 0 if layout.discontinuous else skip // chosen[0].per_record
    for start_s, piece in _timed_pieces(layout, records, skipped):
        leads = []
        for signal in chosen:
            digital = little_endian(piece[:, layout.part(signal)].tobytes(), layout.sample_bytes)
            leads.append(np.where(digital == signal.missing, np.nan, digital * signal.gain + signal.offset))
        yield Block(round(start_s / layout.record_s * chosen[0].per_record), np.column_stack(leads))
