"""Run a source through the engine, as it would run live, and keep what came out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.engine.engine import Engine
from edge.models.extractor import Extractor
from edge.models.registry import load_model
from edge.results import RATE_HZ, Beat, Heart, Notice, Rate
from edge.scoring import BeatScore, RateScore, match_beats, match_rates
from firmware_bridge.blocks import Block, Floats, Source, StreamInfo
from firmware_bridge.recordings import find_beats, find_recordings, open_recording, read_beats

Model = str | PathLike[str] | Extractor


@dataclass(frozen=True)
class EngineOutput:
    beats: list[Beat]
    rates: list[Rate]
    abdominal: Floats
    fetal: Floats
    notices: list[Notice] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        return len(self.fetal) / RATE_HZ

    @property
    def fetal_s(self) -> Floats:
        return self.times_s("fetal")

    def times_s(self, heart: Heart) -> Floats:
        return np.array([beat.time_s for beat in self.beats if beat.heart == heart])

    def beat_score(self, reference_s: Floats, heart: Heart = "fetal") -> BeatScore:
        return match_beats(self.times_s(heart), reference_s, self.duration_s)

    def rate_score(self, reference_s: Floats) -> RateScore:
        return match_rates(self.rates, reference_s)


def run(source: Source, model: Model, backend: str | None = None) -> EngineOutput:
    return _run_blocks(source.info, source, model, backend)


def run_samples(samples: Floats, rate_hz: float, model: Model) -> EngineOutput:
    """For samples × leads held in memory."""
    info = StreamInfo(rate_hz, tuple(str(number + 1) for number in range(samples.shape[1])))
    return _run_blocks(info, [Block(0, samples)], model, None)


def _run_blocks(info: StreamInfo, blocks: Iterable[Block], model: Model, backend: str | None) -> EngineOutput:
    engine = Engine(info, model, backend)
    results = [*map(engine.push, blocks), engine.flush()]
    traces = [trace for result in results for trace in result.traces]
    return EngineOutput(
        [beat for result in results for beat in result.beats],
        [rate for result in results for rate in result.rates],
        np.concatenate([trace.abdominal for trace in traces]),
        np.concatenate([trace.fetal for trace in traces]),
        [notice for result in results for notice in result.notices],
    )


def f1(source: Source, reference_s: Floats, model: Model) -> float:
    return run(source, model).beat_score(reference_s).f1


def reference_beats(path: Path) -> Floats:
    annotations = find_beats(path)
    if annotations is None:
        raise FecgError(f"{path}: no beat annotations beside it, such as {path.stem}.fqrs")
    return np.asarray(read_beats(annotations, open_recording(path)))


def mean_f1(
    model: Model, backend: str | None, folder: Path | Sequence[Path], limit: int | None = None
) -> float:
    """Over a folder's recordings, or the given ones, with the default leads."""
    extractor = load_model(fspath(model), backend) if isinstance(model, str | PathLike) else model
    paths = find_recordings([folder]) if isinstance(folder, Path) else folder
    return float(
        np.mean([f1(open_recording(path), reference_beats(path), extractor) for path in paths[:limit]])
    )
