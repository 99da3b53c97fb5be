"""WFDB records. Plain integer files are read directly; packed and compressed ones by the wfdb package."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block
from firmware_bridge.recordings.contents import (
    BLOCK_SAMPLES,
    Channel,
    Contents,
    UnreadableError,
    library,
    little_endian,
    printable,
)
from firmware_bridge.recordings.wfdb_header import Header

_PLAIN_FORMATS = (16, 24, 32)
_COMPRESSED_FORMATS = (508, 516, 524)
_BITS = {8: 8, 80: 8, 16: 16, 61: 16, 160: 16, 24: 24, 32: 32, 212: 12, 310: 32 / 3, 311: 32 / 3}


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
    read = partial(_read_plain if _is_plain(header) else _read_packed, path, header, frames)
    return Contents("WFDB", channels, read, tuple(warnings), seeks=_is_plain(header))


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


def _is_plain(header: Header) -> bool:
    first = header.signals[0]
    return first.format in _PLAIN_FORMATS and all(
        (s.file, s.format, s.per_frame, s.skew) == (first.file, first.format, 1, 0) for s in header.signals
    )


def _read_plain(
    path: Path, header: Header, frames: int, indices: Sequence[int], skip: int
) -> Iterator[Block]:
    first = header.signals[0]
    width = first.format // 8
    frame_bytes = width * len(header.signals)
    invalid = -(2 ** (first.format - 1))
    gains = np.array([header.signals[index].gain for index in indices])
    baselines = np.array([header.signals[index].baseline for index in indices], float)
    with (path.parent / first.file).open("rb") as file:
        file.seek(first.offset_bytes + skip * frame_bytes)
        for start in range(skip, frames, BLOCK_SAMPLES):
            size = min(BLOCK_SAMPLES, frames - start) * frame_bytes
            content = file.read(size)
            if len(content) < size:
                raise UnreadableError("the signal file shrank while it was being read")
            digital = little_endian(content, width).reshape(-1, len(header.signals))[:, indices]
            yield Block(start, np.where(digital == invalid, np.nan, (digital - baselines) / gains))


def _read_packed(path: Path, header: Header, frames: int, indices: Sequence[int], _: int) -> Iterator[Block]:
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
