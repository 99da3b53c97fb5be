"""WFDB records. Plain integer files are read directly; packed and compressed ones by the wfdb package.

Headers are parsed here because that package drops the µ of µV, which makes volts of microvolts, fills in
250 Hz for a missing rate, and brings pandas with it.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block
from firmware_bridge.recordings.binary import decoded, little_endian, read_rows
from firmware_bridge.recordings.contents import (
    BLOCK_SAMPLES,
    MAX_CHANNELS,
    Channel,
    Contents,
    UnreadableError,
    library,
    printable,
)

MAX_HEADER_BYTES = 1_000_000
_DEFAULT_GAIN = 200.0  # the format's own, for a signal that it calls uncalibrated
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_CALIBRATION = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")
_PLAIN_FORMATS = (16, 24, 32)
_COMPRESSED_FORMATS = (508, 516, 524)
_BITS = {8: 8, 80: 8, 16: 16, 61: 16, 160: 16, 24: 24, 32: 32, 212: 12, 310: 32 / 3, 311: 32 / 3}


class _Signal:
    def __init__(self, line: str, number: int) -> None:
        fields = line.split(maxsplit=8)
        self.file, storage_text, calibration_text, _, zero, *_, label = fields + [""] * (9 - len(fields))
        storage = _STORAGE.fullmatch(storage_text)
        calibration = _CALIBRATION.fullmatch(calibration_text or "0")
        if not storage or not calibration or "\0" in self.file:
            raise ValueError
        self.format, per_frame, self.skew, self.offset_bytes = map(int, storage.groups("0"))
        gain, self.baseline = float(calibration[1]), int(calibration[2] or zero or 0)
        if not math.isfinite(gain) or abs(self.baseline) > 2**63:
            raise ValueError
        self.gain, self.unit = (gain, calibration[3] or "mV") if gain else (_DEFAULT_GAIN, "")
        self.per_frame, self.label = per_frame or 1, printable(label) or f"signal {number}"


@dataclass(frozen=True)
class Header:
    frame_rate_hz: float | None
    frames: int | None
    signals: tuple[_Signal, ...]
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise UnreadableError("it is too large to be a WFDB header")
    lines = [line.strip() for line in re.split(r"[\r\n]+", decoded(path.read_bytes())) if line.strip()]
    comments = tuple(line[1:].strip() for line in lines if line.startswith("#"))
    record, *signals = [line for line in lines if not line.startswith("#")] or [""]

    line = record
    try:
        name, count, *rest = record.split()
        rate_hz = float(rest[0].split("/")[0]) if rest else 0.0
        frames = int(rest[1]) if len(rest) > 1 else 0
        if frames < 0 or not 0 <= rate_hz < math.inf:
            raise ValueError
        if frames > 2**36:
            raise UnreadableError(f"its header claims {frames:,} samples, which is years; it is damaged")
        if not 0 < int(count) <= MAX_CHANNELS:
            raise UnreadableError(f"its header claims {printable(count)} signals, not 1 to {MAX_CHANNELS}")
        if "/" in name:
            raise UnreadableError("it is a multi-segment WFDB record; open its segments, one .hea each")
        if len(signals) < int(count):
            raise UnreadableError(f"its header promises {count} signals and describes {len(signals)}")
        parsed = []
        for number, line in enumerate(signals[: int(count)], 1):
            parsed.append(_Signal(line, number))
    except (ValueError, OverflowError):
        raise UnreadableError(f"it is not a WFDB header: cannot read {printable(line)!r}") from None
    return Header(rate_hz or None, frames or None, tuple(parsed), comments)


def open_wfdb(path: Path, header: Header) -> Contents:
    stored = _stored_frames(path.parent, header)
    frames = min(stored, header.frames or stored)
    if (skew := max(signal.skew for signal in header.signals)) > frames:
        raise UnreadableError(f"its header delays a signal by {skew:,} of {frames:,} samples; it is damaged")
    warnings = []
    if header.frames and stored < header.frames:
        warnings.append(f"the signal file is cut short: reading {stored:,} of {header.frames:,} samples")
    rate_hz = header.frame_rate_hz
    channels = tuple(
        Channel(s.label, s.unit, rate_hz and rate_hz * s.per_frame, frames * s.per_frame)
        for s in header.signals
    )
    storages = {(s.file, s.format, s.per_frame, s.skew) for s in header.signals}
    is_plain = any(storages == {(header.signals[0].file, format, 1, 0)} for format in _PLAIN_FORMATS)
    read = partial(_plain if is_plain else _packed, path, header, frames)
    return Contents("WFDB", channels, read, tuple(warnings), seeks=is_plain)


def _stored_frames(folder: Path, header: Header) -> int:
    """How many whole frames the signal files really hold."""
    counts = []
    for name in dict.fromkeys(signal.file for signal in header.signals):
        signals = [signal for signal in header.signals if signal.file == name]
        if not (folder / name).is_file():
            raise UnreadableError(f"its signal file {printable(name)} is missing; put it beside the header")
        if signals[0].format in _COMPRESSED_FORMATS and header.frames:
            counts.append(header.frames)
        elif all(signal.format in _BITS for signal in signals):
            size_bits = 8 * max(0, (folder / name).stat().st_size - signals[0].offset_bytes)
            counts.append(int(size_bits / sum(_BITS[s.format] * s.per_frame for s in signals)))
        else:
            raise UnreadableError(f"WFDB storage format {signals[0].format} is not supported")
    return min(counts)


def _plain(path: Path, header: Header, frames: int, indices: Sequence[int], skip: int) -> Iterator[Block]:
    first, chosen = header.signals[0], [header.signals[index] for index in indices]
    width, count, invalid = first.format // 8, len(header.signals), -(2 ** (first.format - 1))
    gains, baselines = np.array([(signal.gain, signal.baseline) for signal in chosen], float).T
    rows = read_rows(path.parent / first.file, first.offset_bytes, width * count, skip, frames, BLOCK_SAMPLES)
    for start, content in zip(itertools.count(skip, BLOCK_SAMPLES), rows):
        digital = little_endian(content, width).reshape(-1, count)[:, indices]
        yield Block(start, np.where(digital == invalid, np.nan, (digital - baselines) / gains))


def _packed(path: Path, header: Header, frames: int, indices: Sequence[int], _: int) -> Iterator[Block]:
    name = str(path.resolve().with_suffix(""))
    per_frame = header.signals[indices[0]].per_frame
    # The package reads a part only of a record whose length is stated, and differences only from the start.
    in_parts = header.frames is not None and all(signal.format != 8 for signal in header.signals)
    step = 8 * BLOCK_SAMPLES if in_parts else frames
    for start in range(0, frames, step):
        stop = min(start + step, frames) if header.frames else None
        with library("a WFDB record", "wfdb") as wfdb:
            record = wfdb.rdrecord(name, start, stop, list(indices), smooth_frames=False)
        yield Block(start * per_frame, np.column_stack(record.e_p_signal)[: (frames - start) * per_frame])
