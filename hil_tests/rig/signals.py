"""What is played to the daemon. It is held in memory, so that playing it costs next to nothing."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from boards.errors import FecgError
from edge.runs import open_run
from edge.scoring import match_beats
from firmware_bridge.blocks import Block, Flags, Floats, Source, StreamInfo
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from firmware_bridge.recordings.raw_record import RawWriter
from firmware_bridge.simulation import DEMO, Wearer

SIMULATION = "simulation"
SHORTEST_S = 15.0  # the engine learns for ten, and its steps are timed after that
LONGEST_S = 3600.0  # 64 MB of four leads at 500 Hz


@dataclass(frozen=True)
class RigSignal:
    name: str
    info: StreamInfo
    samples: Floats
    lead_off: Flags
    reference_s: Floats
    """The fetal beats; none if they are not known."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.info.rate_hz

    def first(self, seconds: float) -> Self:
        rows = slice(round(min(seconds, self.duration_s) * self.info.rate_hz))
        reference_s = self.reference_s[self.reference_s < seconds]
        return replace(
            self, samples=self.samples[rows], lead_off=self.lead_off[rows], reference_s=reference_s
        )

    def first_lead(self) -> Self:
        info = replace(self.info, labels=self.info.labels[:1])
        return replace(self, info=info, samples=self.samples[:, :1], lead_off=self.lead_off[:, :1])

    def blocks(self, laps: int = 1) -> Iterator[Block]:
        """About a second each. Every lap begins where the one before ended."""
        size = round(self.info.rate_hz)
        for lap in range(laps):
            for start in range(0, len(self.samples), size):
                rows = slice(start, start + size)
                yield Block(lap * len(self.samples) + start, self.samples[rows], self.lead_off[rows])

    def save(self, folder: Path, laps: int = 1) -> Path:
        """As a recording that `fecg analyze` reads."""
        folder.mkdir()
        with closing(RawWriter(folder, self.info)) as writer:
            for block in self.blocks(laps):
                writer.append(block)
        return folder

    def f1(self, found_s: Floats) -> float | None:
        return match_beats(found_s, self.reference_s, self.duration_s).f1 if len(self.reference_s) else None


def simulated(duration_s: float, leads: int = DEMO.leads) -> RigSignal:
    """The demo's pregnancy, whose loose electrodes and movement make the engine search, as a real one does.

    Beats are not scored while every electrode is off or the wearer moves.
    """
    # Further leads come loose with the first.
    spans = [(from_s, to_s) for lead, from_s, to_s in DEMO.loose if lead == 0]
    loose = (*DEMO.loose, *((lead, *span) for lead in range(DEMO.leads, leads) for span in spans))
    wearer = Wearer(replace(DEMO, duration_s=duration_s, leads=leads, loose=loose))
    samples, lead_off = _gather(wearer, round(duration_s * DEMO.rate_hz))
    beats_s = outside(wearer.fetal_beats_s, DEMO.motion)
    beats_s = beats_s[~lead_off[(beats_s * DEMO.rate_hz).astype(int)].all(axis=1)]
    return RigSignal(SIMULATION, wearer.info, samples, lead_off, beats_s)


def off_the_body(like: RigSignal) -> RigSignal:
    """What loose electrodes pick up: mains hum that comes and goes, hiss, and clicks of any size."""
    rng, shape = np.random.default_rng(0), like.samples.shape
    time_s = np.arange(shape[0])[:, None] / like.info.rate_hz
    hum = 500 * (1 + 0.3 * np.sin(time_s)) * np.sin(2 * np.pi * 50.03 * time_s)
    clicks = 500 * rng.standard_normal((shape[0], 1)) * (rng.random((shape[0], 1)) < 2 / like.info.rate_hz)
    samples = hum + clicks + 5 * rng.standard_normal(shape)
    return RigSignal("off the body", like.info, samples, np.zeros(shape, bool), np.zeros(0))


def recorded(path: Path, duration_s: float, leads: str | None, rate_hz: float | None) -> RigSignal:
    """At most `duration_s` from the start of a recording, with the beats annotated beside it."""
    recording = open_recording(path, leads, rate_hz)
    if recording.duration_s < SHORTEST_S:
        raise FecgError(
            f"{path}: {recording.duration_s:.3g} s is too short. At least {SHORTEST_S:g} s are needed."
        )
    count = round(min(duration_s, recording.duration_s) * recording.info.rate_hz)
    beats = find_beats(recording.path)
    reference_s = read_beats(beats, recording) if beats else np.zeros(0)
    return RigSignal(
        path.name, recording.info, *_gather(recording, count), reference_s[reference_s < duration_s]
    )


def outside(times_s: Floats, spans: Iterable[tuple[float, float]]) -> Floats:
    for from_s, to_s in spans:
        times_s = times_s[(times_s < from_s) | (times_s > to_s)]
    return times_s


def beats_found(run: Path, heart: str = "fetal") -> Floats:
    return np.array([beat.time_s for beat in open_run(run).beats() if beat.heart == heart])


def _gather(source: Source, count: int) -> tuple[Floats, Flags]:
    samples = np.full((count, source.info.leads), np.nan)
    lead_off = np.zeros(samples.shape, bool)
    for block in source:
        if (room := count - block.first_index) <= 0:
            break
        rows = slice(block.first_index, block.end_index)
        samples[rows] = block.samples[:room]
        if block.lead_off is not None:
            lead_off[rows] = block.lead_off[:room]
    return samples, lead_off
