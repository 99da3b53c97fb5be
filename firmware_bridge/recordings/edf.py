"""EDF, EDF+ and BDF files, a few data records at a time.

edfio is not used for this: it loads a BDF whole, keeps all of an EDF resident once read, and joins the
records of an EDF+D as though nothing were missing.
"""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block, Floats, Indices
from firmware_bridge.recordings.binary import decoded, little_endian, read_rows
from firmware_bridge.recordings.contents import (
    MAX_CHANNELS,
    Channel,
    Contents,
    UnreadableError,
    excess_of_gaps,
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


def is_edf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256)
    return start.startswith(_BDF_MARK) or (start.startswith(b"0       ") and not re.search(b"[\r\n]", start))


def open_edf(path: Path) -> Contents:
    edf, warnings = _Edf(path), []
    if not edf.claimed_records > 0:
        warnings.append(f"it was never closed (no record count): reading the {edf.records:,} there are")
    elif edf.records != edf.claimed_records:
        warnings.append(f"its header counts {edf.claimed_records:,.0f} records: reading {edf.records:,}")
    span = float(edf.records)
    if edf.discontinuous and edf.records:
        span = max(first + len(piece) for first, piece in edf.pieces(0))
        if excess := excess_of_gaps(edf.records * edf.record_s, span * edf.record_s):
            raise UnreadableError(f"{excess}; split the file at its gaps")
        if (gaps_s := (span - edf.records) * edf.record_s) > 1e-3:
            warnings.append(f"it is discontinuous: {gaps_s:.1f} s are kept as gaps")
    channels = tuple(
        Channel(s.label, s.unit, round(s.per_record / edf.record_s, 6), round(span * s.per_record), s.fault)
        for s in edf.signals
    )
    name = "BDF" if edf.sample_bytes == 3 else "EDF"
    return Contents(name, channels, edf.blocks, tuple(warnings), seeks=not edf.discontinuous)


class _Signal:
    def __init__(self, fields: dict[str, bytes], number: int, start_byte: int, sample_bytes: int) -> None:
        per_record = _number(fields["per_record"])
        if not (per_record >= 0 and per_record.is_integer()):
            raise UnreadableError(f"its header is damaged: signal {number} has no number of samples")
        self.label, self.unit = printable(_text(fields["label"])) or f"signal {number}", _text(fields["unit"])
        self.per_record = int(per_record)
        self.part = slice(start_byte, start_byte + self.per_record * sample_bytes)
        low, physical_low = _number(fields["digital_min"]), _number(fields["physical_min"])
        steps = _number(fields["digital_max"]) - low
        self._gain = (_number(fields["physical_max"]) - physical_low) / steps if steps else math.nan
        self._offset = physical_low - low * self._gain
        self._missing = low if MISSING_NOTE in _text(fields["transducer"]) else math.nan
        has_range = self._gain and math.isfinite(self._gain + self._offset)
        self.fault = "no samples" if not per_record else None if has_range else "an empty range"

    def physical(self, digital: Indices) -> Floats:
        return np.where(digital == self._missing, np.nan, digital * self._gain + self._offset)


class _Edf:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            fixed = file.read(256)
            count = _number(fixed[252:256])
            if not (fixed.startswith((b"0", _BDF_MARK)) and count >= 1 and count.is_integer()):
                raise UnreadableError("it is not an EDF or BDF file, or its header is damaged")
            if count > MAX_CHANNELS:
                raise UnreadableError(f"its header claims {count:.0f} signals, over {MAX_CHANNELS}")
            columns = [[file.read(size) for _ in range(int(count))] for size in SIGNAL_FIELDS.values()]
        if len(columns[-1][-1]) < SIGNAL_FIELDS["reserved"]:
            raise UnreadableError("its header is cut short")
        self._path, self._header_bytes, self._record_bytes = path, 256 * (1 + int(count)), 0
        self.sample_bytes, every = 3 if fixed.startswith(_BDF_MARK) else 2, []
        for number, values in enumerate(zip(*columns, strict=True), 1):
            fields = dict(zip(SIGNAL_FIELDS, values, strict=True))
            every.append(_Signal(fields, number, self._record_bytes, self.sample_bytes))
            self._record_bytes = every[-1].part.stop
        self._clocks = [s for s in every if s.label.casefold() in ("edf annotations", "bdf annotations")]
        self.signals = [signal for signal in every if signal not in self._clocks]
        if not 0 < self._record_bytes <= MAX_RECORD_BYTES:
            raise UnreadableError(f"its damaged header claims data records of {self._record_bytes:,} bytes")
        self.record_s, self.claimed_records = _number(fixed[244:252]), _number(fixed[236:244])
        if not 1e-6 <= self.record_s <= 1e8:
            raise UnreadableError("its records have no duration: it holds only annotations, or is damaged")
        self.records = max(0, path.stat().st_size - self._header_bytes) // self._record_bytes
        self.discontinuous = fixed[195:197] == b"+D"

    def pieces(self, skip: int) -> Iterator[tuple[float, np.ndarray]]:
        """Records × bytes with no gap inside, each with its start, counted in records from the first."""
        step, first_s, end = 1 if self.discontinuous else max(1, _READ_BYTES // self._record_bytes), None, 0.0
        stored = read_rows(self._path, self._header_bytes, self._record_bytes, skip, self.records, step)
        for content in stored:
            piece, start = np.frombuffer(content, np.uint8).reshape(-1, self._record_bytes), skip + end
            if self.discontinuous:
                onset_s = self._onset_s(piece[0])
                first_s = onset_s if first_s is None else first_s
                if onset_s - first_s < end * self.record_s - 1e-3:
                    raise UnreadableError(
                        f"its records overlap or run backwards at {end * self.record_s:.1f} s"
                    )
                start = end = max(end, (onset_s - first_s) / self.record_s)
            yield start, piece
            end += len(piece)

    def _onset_s(self, record: np.ndarray) -> float:
        if self._clocks and (onset := _ONSET.match(record[self._clocks[0].part][:64].tobytes())):
            return float(onset[1])
        raise UnreadableError("it is marked discontinuous (EDF+D), but a record does not say when it starts")

    def blocks(self, indices: Sequence[int], skip: int) -> Iterator[Block]:
        chosen = [self.signals[index] for index in indices]
        for start, piece in self.pieces(0 if self.discontinuous else skip // chosen[0].per_record):
            leads = [s.physical(little_endian(piece[:, s.part].tobytes(), self.sample_bytes)) for s in chosen]
            yield Block(round(start * chosen[0].per_record), np.column_stack(leads))


def _number(field: bytes) -> float:
    try:
        value = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _text(field: bytes) -> str:
    return decoded(field).strip(" \0")
