"""A signal that tells its own time, and ways to read it back from a virtual board."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Block, StreamInfo
from hil_tests.virtual import Faults, VirtualBoard

UV_PER_S = 200.0
LEAD_STEP_UV = 100.0

BOARDS = {
    "fecg": {"board": "fecg"},
    "fecg-ble": {"board": "fecg", "ble": True},
    "cyton": {"board": "cyton"},
    "movesense": {"board": "movesense"},
    "lines": {"board": "lines"},
}


class Samples:
    name = "samples"

    def __init__(self, samples, rate_hz, lead_off=None, calibrated=True):
        self.samples, self.lead_off = samples, lead_off
        self.info = StreamInfo(rate_hz, tuple(f"lead {n}" for n in range(samples.shape[1])), calibrated)

    def __iter__(self):
        for at in range(0, len(self.samples), 500):
            off = None if self.lead_off is None else self.lead_off[at : at + 500]
            yield Block(at, self.samples[at : at + 500], off)

    def close(self):
        pass


def ramp(seconds=60, leads=2, rate_hz=500.0):
    time_s = np.arange(int(seconds * rate_hz))[:, None] / rate_hz
    return Samples(time_s * UV_PER_S + np.arange(leads) * LEAD_STEP_UV, rate_hz)


def stepped(kind, source=None, **faults):
    source = source or ramp()
    return VirtualBoard(source, **BOARDS.get(kind, {"board": kind}), faults=Faults(**faults), stepped=True)


@dataclass
class Heard:
    blocks: list
    rate_hz: float

    @property
    def time_s(self):
        return np.concatenate([np.arange(b.first_index, b.end_index) for b in self.blocks]) / self.rate_hz

    @property
    def samples(self):
        return np.concatenate([block.samples for block in self.blocks])

    @property
    def time_error_s(self):
        """For each sample of the ramp, the time it was given less the time it was taken."""
        return self.time_s - self.samples[:, 0] / UV_PER_S

    @property
    def gaps_s(self):
        time_s = self.time_s
        jumps = np.flatnonzero(np.diff(time_s) > 1.5 / self.rate_hz)
        return [(time_s[at], time_s[at + 1]) for at in jumps]


def until(source, seconds):
    end = 0
    for block in source:
        assert block.first_index >= end, "time ran backwards"
        end = block.end_index
        yield block
        if end >= seconds * source.info.rate_hz:
            return


def listen(source, seconds):
    return Heard(list(until(source, seconds)), source.info.rate_hz)


def write_profile(folder, text, name="mine"):
    path = folder / f"{name}.toml"
    path.write_text(f'format_version = 1\ndescription = "A test board"\n{text}')
    return path
