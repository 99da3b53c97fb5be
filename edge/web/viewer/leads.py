"""The signal that a run was made from, and its reference beats."""

import tempfile
import weakref
from bisect import bisect_right

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import Recording, find_beats, read_beats


def reference_beats(recording: Recording) -> tuple[str, Floats] | None:
    """The name of the file beside the recording, and its times in seconds."""
    path = find_beats(recording.path)
    return (path.name, read_beats(path, recording)) if path else None


class Leads:
    """Any stretch of a recording. One that cannot seek goes into a temporary file, as far as it is read."""

    def __init__(self, recording: Recording) -> None:
        self.rate_hz = recording.info.rate_hz
        self._recording = recording
        self._blocks = iter(recording)
        if not recording.seeks:
            self._copy = tempfile.TemporaryFile(prefix="fecg-view-")  # noqa: SIM115
            weakref.finalize(self, self._copy.close)
        self._copied: list[tuple[int, int, int]] = []
        """Each block's first index, end index and place in the copy."""

    def read(self, start: int, stop: int) -> Floats:
        """Samples × leads, cut to the recording, with NaN where there are none."""
        if self._recording.seeks:
            return self._recording.read(start / self.rate_hz, stop / self.rate_hz)
        stop = max(start, min(stop, self._recording.samples))
        self._copy.seek(0, 2)
        while (not self._copied or self._copied[-1][1] < stop) and (block := next(self._blocks, None)):
            self._copied.append((block.first_index, block.end_index, self._copy.tell()))
            self._copy.write(block.samples.astype(float).tobytes())
        leads = self._recording.info.leads
        samples = np.full((stop - start, leads), np.nan)
        for first, end, place in self._copied[bisect_right(self._copied, start, key=lambda one: one[1]) :]:
            if first >= stop:
                break
            low, high = max(first, start), min(end, stop)
            self._copy.seek(place + (low - first) * leads * samples.itemsize)
            content = self._copy.read((high - low) * leads * samples.itemsize)
            samples[low - start : high - start] = np.frombuffer(content).reshape(-1, leads)
        return samples
