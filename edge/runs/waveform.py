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
from edge.results import RATE_HZ, Beat, Trace
from edge.runs import layout
from edge.runs.files import AppendFile, replace_text

HEADER = f"{layout.FETAL_RECORD}.hea"
SIGNAL = f"{layout.FETAL_RECORD}.dat"
ANNOTATIONS = f"{layout.FETAL_RECORD}.{layout.BEAT_ANNOTATOR}"

SAMPLE = np.dtype("<i4")  # WFDB format 32
FRAME_BYTES = 2 * SAMPLE.itemsize
MISSING = -(2**31)
STEPS_PER_UV = 1000.0
STEPS_IN_TYPICAL_SAMPLE = 1e4  # for counts of unknown size: leaves room for artefacts 200,000 times larger
PADDING_FRAMES = 60 * RATE_HZ  # a long gap is written in pieces of this size

# The MIT annotation format: 16-bit words of a 6-bit code and a 10-bit step in samples.
NORMAL_BEAT, UNSURE_BEAT, SKIP = 1, 13, 59
MAX_STEP = 1023
END_OF_ANNOTATIONS = b"\0\0"


class WaveformWriter:
    """Appends traces at their own place in time: whatever could not be written becomes missing samples."""

    def __init__(self, folder: Path, unit: str) -> None:
        self._header, self._unit = folder / HEADER, unit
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
        self._signal.append(np.where(np.isnan(steps), MISSING, steps).astype(SAMPLE).tobytes())

    def add_beats(self, beats: Iterable[Beat]) -> None:
        words, last = b"", self._last_beat
        for beat in beats:
            if beat.heart == "fetal":
                step = max(0, round(beat.time_s * RATE_HZ) - last)
                words += _annotation(NORMAL_BEAT if beat.reliable else UNSURE_BEAT, step)
                last += step
        self._annotations.append(words)
        self._last_beat = last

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
        lines += [f"{SIGNAL} 32 {scale} 32 0 0 0 0 {label}" for label in ("fetal", "abdominal")]
        replace_text(self._header, "\n".join(lines) + "\n")


def _annotation(code: int, step: int) -> bytes:
    if step <= MAX_STEP:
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
        return Trace(start, np.empty(0), np.empty(0))
    gain = re.search(r" 32 ([\d.]+)\(0\)/", (folder / HEADER).read_text(errors="replace"))
    if not gain:
        raise FecgError(f"{folder / HEADER}: damaged. Analyse the recording again.")
    steps = np.fromfile(folder / SIGNAL, SAMPLE, 2 * count, offset=start * FRAME_BYTES).reshape(-1, 2)
    frames = np.where(steps == MISSING, np.nan, steps / float(gain[1]))
    return Trace(start, abdominal=frames[:, 1], fetal=frames[:, 0])
