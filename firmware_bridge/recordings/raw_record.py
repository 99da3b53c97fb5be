"""A run's raw signal: a WFDB record that is only ever appended to.

The header states no length, so it is right whenever the power goes, and a reader takes the whole frames that
are there. After the leads comes one more signal, `status`: bit 0 is set in a frame that was received, and
bit n when lead n was off. Frames that never came hold WFDB's invalid value, so any WFDB reader keeps time.
"""

import json
import math
import os
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import Block, Floats, Indices, StreamInfo
from firmware_bridge.recordings.contents import BLOCK_SAMPLES, Contents, UnreadableError, printable
from firmware_bridge.recordings.wfdb_record import open_wfdb, read_header
from firmware_bridge.syncing import sync_file, sync_folder

HEADER_NAME = "raw.hea"
SIGNAL_NAME = "raw.dat"
FORMAT_VERSION = 1
_MARK = "fecg-edge raw signal, format "
_LABELS = "labels: "  # a comment that has them as JSON, since a signal's own line takes only ASCII
_GAIN = 250.0  # steps of 4 nV, and room for ±8.5 V or for any 24-bit count
_HEADROOM = 1000  # for uncalibrated signal that grows after its first block
_INVALID = -(2**31)
_LARGEST = 2**31 - 1
_MAX_LEADS = 30  # the bits of the status signal


class RawWriter:
    """Writes `raw.hea` and `raw.dat` into an existing folder, readable by their owner only.

    `append` and `sync` raise `OSError` when the disk is full. The writer stays usable, and what could not be
    written becomes a gap once there is room again.
    """

    def __init__(self, folder: Path, info: StreamInfo) -> None:
        if info.leads > _MAX_LEADS:
            raise FecgError(f"a run holds at most {_MAX_LEADS} leads, not {info.leads}; choose with --leads")
        self._folder = Path(folder)
        self._info = info
        self._frame_bytes = 4 * (info.leads + 1)
        self._frames = 0
        self._gain = _GAIN
        self._gain_is_settled = info.calibrated
        self._file = open(self._folder / SIGNAL_NAME, "xb", buffering=0, opener=_owner_only)  # noqa: SIM115
        try:
            self._write_header()
        except OSError:
            self._file.close()
            (self._folder / SIGNAL_NAME).unlink()
            raise

    def append(self, block: Block) -> None:
        if block.end_index <= self._frames or not len(block.samples):
            return
        if not self._gain_is_settled:
            self._settle_gain(block.samples)
        while self._frames < block.first_index:
            gap = np.zeros((min(BLOCK_SAMPLES, block.first_index - self._frames), self._info.leads + 1), int)
            gap[:, :-1] = _INVALID
            self._write(gap)
        scaled = np.clip(np.rint(block.samples.astype(float) * self._gain), -_LARGEST, _LARGEST)
        status = np.ones(len(scaled), int)
        if block.lead_off is not None:
            status += block.lead_off @ (2 << np.arange(self._info.leads))
        frames = np.column_stack([np.where(block.missing, _INVALID, scaled).astype(int), status])
        self._write(frames[self._frames - block.first_index :])

    def sync(self) -> None:
        sync_file(self._file.fileno())

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.sync()

    def _write(self, frames: Indices) -> None:
        """Frames go to their own place in the file, so a torn one is simply written over."""
        content = memoryview(frames.astype("<i4").tobytes())
        position = self._frames * self._frame_bytes
        while content:
            written = os.pwrite(self._file.fileno(), content, position)
            content, position = content[written:], position + written
            self._frames = position // self._frame_bytes

    def _settle_gain(self, samples: Floats) -> None:
        """A replayed table with no unit may be in volts or in 32-bit counts, which `_GAIN` would ruin."""
        values = samples[np.isfinite(samples)]
        peak = float(np.abs(values).max(initial=0))
        if peak == 0:
            return
        if peak * _GAIN > _LARGEST or (peak < 100 and np.any(values != np.rint(values))):
            self._gain = 10.0 ** math.floor(math.log10(_LARGEST / _HEADROOM / peak))
            self._write_header()
        self._gain_is_settled = True

    def _write_header(self) -> None:
        gain = np.format_float_positional(self._gain, trim="-")
        labels = [ascii_label(label, f"lead {n}") for n, label in enumerate(self._info.labels, 1)]
        lines = [
            f"raw {self._info.leads + 1} {np.format_float_positional(self._info.rate_hz, trim='-')}",
            *(f"{SIGNAL_NAME} 32 {gain}(0)/{self._info.unit} 32 0 0 0 0 {label}" for label in labels),
            f"{SIGNAL_NAME} 32 1(0)/bits 32 0 0 0 0 status",
            f"# {_MARK}{FORMAT_VERSION}",
        ]
        if labels != list(self._info.labels):
            lines.append(f"# {_LABELS}{json.dumps(self._info.labels)}")
        draft = self._folder / f".{HEADER_NAME}"
        with open(draft, "w", encoding="ascii", opener=_owner_only) as file:
            file.write("\n".join(lines) + "\n")
            file.flush()
            sync_file(file.fileno())
        draft.replace(self._folder / HEADER_NAME)
        sync_folder(self._folder)


def ascii_label(label: str, otherwise: str = "lead") -> str:
    """Other programs refuse a header with anything but printable ASCII in it."""
    letters = unicodedata.normalize("NFKD", " ".join(label.replace("µ", "u").split()))
    return "".join(letter for letter in letters if " " <= letter <= "~").strip() or otherwise


def _owner_only(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def open_record(header_path: Path) -> Contents:
    """A WFDB record, which may be a run's raw signal."""
    header = read_header(header_path)
    marks = [comment for comment in header.comments if comment.startswith(_MARK)]
    if marks and f"{_MARK}{FORMAT_VERSION}" not in marks:
        raise UnreadableError("its raw signal was written by a newer fecg-edge; upgrade to read it")
    record = open_wfdb(header_path, header)
    if not marks:
        return record
    leads = record.channels[:-1]
    with suppress(StopIteration, ValueError, TypeError, RecursionError):  # the plain labels will then do
        labels = json.loads(next(c for c in header.comments if c.startswith(_LABELS)).removeprefix(_LABELS))
        leads = tuple(replace(c, label=printable(t) or c.label) for c, t in zip(leads, labels, strict=True))
    return replace(record, format="run", channels=leads, blocks=partial(_received, record), is_run=True)


def _received(record: Contents, indices: Sequence[int], skip: int) -> Iterator[Block]:
    """The frames that came, with lead-off. The zeros that a power cut can leave count as not received."""
    for block in record.blocks([*indices, len(record.channels) - 1], skip):
        status = np.nan_to_num(block.samples[:, -1]).astype(int)
        lead_off = (status[:, None] & (2 << np.array(indices))) != 0
        edges = np.flatnonzero(np.diff(status & 1, prepend=0, append=0))
        for start, stop in edges.reshape(-1, 2).tolist():
            off = lead_off[start:stop]
            yield Block(block.first_index + start, block.samples[start:stop, :-1], off if off.any() else None)
