"""The extracted fetal ECG and the lead it came from, as a WFDB record with the beats as annotations.

The wfdb package writes only whole records, and costs tens of megabytes to import, so these files are
appended to directly. The tests read them back with wfdb.
"""

import math
import re
import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.dsp.arrays import runs
from edge.results import RATE_HZ, Beat, Trace
from edge.runs import layout
from edge.runs.files import AppendFile, replace_text
from firmware_bridge.blocks import Flags

HEADER = f"{layout.FETAL_RECORD}.hea"
SIGNAL = f"{layout.FETAL_RECORD}.dat"
ANNOTATIONS = f"{layout.FETAL_RECORD}.{layout.BEAT_ANNOTATOR}"

SAMPLE = np.dtype("<i4")  # WFDB format 32
FRAME_BYTES = 2 * SAMPLE.itemsize
MISSING = -(2**31)
STEPS_PER_UV = 1000.0
STEPS_IN_TYPICAL_SAMPLE = 1e4  # for counts of unknown size: leaves room for artefacts 200,000 times larger
PADDING_FRAMES = 60 * RATE_HZ  # a long gap is written in pieces of this size
# Where a fetus is heard, a sample that would round to zero is stored as one step. So the zeros are the mask.
EXACT_ZEROS = "# fetal is zero exactly where no fetus is heard"
# In a record without that comment, a shorter run of zeros is the baseline between two beats.
UNHEARD_FRAMES = RATE_HZ // 2

# The MIT annotation format: 16-bit words of a 6-bit code and a 10-bit step in samples.
NORMAL_BEAT, UNSURE_BEAT, SKIP = 1, 13, 59
MAX_DIFFERENCE = 1023
END_OF_ANNOTATIONS = b"\0\0"


class WaveformWriter:
    """Appends traces at their own place in time: whatever could not be written becomes missing samples."""

    def __init__(self, folder: Path, unit: str) -> None:
        self._folder, self._unit = folder, unit
        self._sums = np.zeros(2, np.int64)
        self._gain = STEPS_PER_UV
        self._gain_is_settled = unit == "uV"
        self._last_beat = 0
        self._write_header(self._gain)
        self._signal = AppendFile(folder / SIGNAL)
        self._annotations = AppendFile(folder / ANNOTATIONS)

    @property
    def _frames(self) -> int:
        return self._signal.size // FRAME_BYTES

    def add_trace(self, trace: Trace) -> None:
        frames = np.column_stack([trace.fetal, trace.abdominal]).astype(np.float64)
        if not self._gain_is_settled:
            self._settle_gain(frames[:, 1])
        while (absent := trace.first_index - self._frames) > 0:
            self._signal.append(np.full((min(absent, PADDING_FRAMES), 2), MISSING, SAMPLE).tobytes())
        steps = np.clip(np.rint(frames * self._gain), MISSING + 1, -(MISSING + 1))
        heard = trace.fetal != 0 if trace.heard is None else trace.heard
        fetal = steps[:, 0]
        np.copysign(1, frames[:, 0], out=fetal, where=heard & (fetal == 0))
        fetal[~heard & ~np.isnan(fetal)] = 0
        stored = np.where(np.isnan(steps), MISSING, steps).astype(SAMPLE)
        self._signal.append(stored.tobytes())
        self._sums += stored.sum(axis=0, dtype=np.int64)  # `MISSING` adds nothing to a 16-bit checksum

    def add_beats(self, beats: Iterable[Beat]) -> None:
        words, last = bytearray(), self._last_beat
        for beat in beats:
            if beat.heart == "fetal":
                step = max(0, round(beat.time_s * RATE_HZ) - last)
                words += _annotation(NORMAL_BEAT if beat.reliable else UNSURE_BEAT, step)
                last += step
        self._annotations.append(bytes(words))
        self._last_beat = last

    def cut(self, end_s: float, beats: Iterable[Beat]) -> None:
        """Drops the signal from `end_s` on, and annotates it with `beats` alone."""
        end = math.ceil(end_s * RATE_HZ)
        for start in range(end, self._frames, PADDING_FRAMES):
            self._sums -= _read_frames(self._folder, start, PADDING_FRAMES).sum(axis=0, dtype=np.int64)
        self._signal.cut(end * FRAME_BYTES)
        self._annotations.cut(0)
        self._last_beat = 0
        self.add_beats(beats)

    def sync(self) -> None:
        self._signal.sync()
        self._annotations.sync()

    def finish(self) -> None:
        self._annotations.append(END_OF_ANNOTATIONS)
        self.sync()
        self._write_header(self._gain, self._frames)

    def close(self) -> None:
        self._signal.close()
        self._annotations.close()

    def _settle_gain(self, abdominal: np.ndarray) -> None:
        """Until now every sample was zero or missing, and those read the same at any gain."""
        sizes = np.abs(abdominal[np.isfinite(abdominal) & (abdominal != 0)])
        if sizes.size:
            gain = 10.0 ** round(math.log10(STEPS_IN_TYPICAL_SAMPLE / float(np.median(sizes))))
            self._write_header(gain)
            self._gain, self._gain_is_settled = gain, True

    def _write_header(self, gain: float, frames: int | None = None) -> None:
        """Without a length, readers take it from the file's size, so a record that is cut off still opens."""
        lines = [f"{layout.FETAL_RECORD} 2 {RATE_HZ} {frames or ''}".rstrip()]
        scale = f"{np.format_float_positional(gain, trim='-')}(0)/{self._unit}"
        # WFDB checks the first value and the checksum, a signed 16-bit sum, only against a stated length.
        firsts = _read_frames(self._folder, 0, 1)[0] if frames else (0, 0)
        checksums = self._sums.astype(np.int16) if frames else (0, 0)
        for label, first, checksum in zip(("fetal", "abdominal"), firsts, checksums, strict=True):
            lines.append(f"{SIGNAL} 32 {scale} 32 0 {first} {checksum} 0 {label}")
        replace_text(self._folder / HEADER, "\n".join([*lines, EXACT_ZEROS]) + "\n")


def _annotation(code: int, step: int) -> bytes:
    if step <= MAX_DIFFERENCE:
        return struct.pack("<H", code << 10 | step)
    return struct.pack("<4H", SKIP << 10, step >> 16, step & 0xFFFF, code << 10)


def count_frames(folder: Path) -> int:
    path = folder / SIGNAL
    return path.stat().st_size // FRAME_BYTES if path.is_file() else 0


def read_trace(folder: Path, start: int, stop: int | None) -> Trace:
    saved = count_frames(folder)
    start = min(max(start, 0), saved)
    count = max(0, (saved if stop is None else min(stop, saved)) - start)
    if not count:
        return Trace(start, np.empty(0), np.empty(0), np.empty(0, bool))
    header = (folder / HEADER).read_text(errors="replace") if (folder / HEADER).is_file() else ""
    gain = re.search(r" 32 ([\d.]+)\(0\)/", header)
    if not gain:
        raise FecgError(f"{folder / HEADER}: missing or damaged. Analyse the recording again.")
    before = min(start, UNHEARD_FRAMES)
    steps = _read_frames(folder, start - before, before + count + UNHEARD_FRAMES)
    wanted = slice(before, before + count)
    frames = np.where(steps[wanted] == MISSING, np.nan, steps[wanted] / float(gain[1]))
    heard = _heard(steps[:, 0], exact=EXACT_ZEROS in header)
    return Trace(start, abdominal=frames[:, 1], fetal=frames[:, 0], heard=heard[wanted])


def _read_frames(folder: Path, start: int, most: int) -> np.ndarray:
    count = min(most, count_frames(folder) - start)
    return np.fromfile(folder / SIGNAL, SAMPLE, 2 * count, offset=start * FRAME_BYTES).reshape(-1, 2)


def _heard(fetal: np.ndarray, exact: bool) -> Flags:
    heard: Flags = (fetal != 0) & (fetal != MISSING)
    for start, stop in [] if exact else runs(~heard):
        if start > 0 and stop < len(fetal) and stop - start < UNHEARD_FRAMES:
            heard[start:stop] = fetal[start:stop] == 0
    return heard
