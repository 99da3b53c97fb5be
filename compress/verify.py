"""Scores and times models as they will run: through the engine, on one thread."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from edge.models.backends import Runner
from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from edge.scoring import match_rates
from firmware_bridge.blocks import Block, Floats, Source, StreamInfo
from firmware_bridge.recordings import open_recording
from training.data.own import annotated_paths
from training.evaluation.scores import reference_beats, run

TIMED_RUNS = 40


@dataclass(frozen=True)
class Scores:
    """A model on a holdout: an entry for each recording. All but F1 count rows of rates."""

    f1s: Floats
    rows: Floats
    shown_rows: Floats
    wrong_rows: Floats

    @property
    def f1(self) -> float:
        return float(self.f1s.mean())

    @property
    def shown(self) -> float:
        """In percent of the time."""
        return float(100 * self.shown_rows.sum() / max(self.rows.sum(), 1))

    @property
    def wrong(self) -> float:
        """In percent of the rates shown."""
        return float(100 * self.wrong_rows.sum() / max(self.shown_rows.sum(), 1))

    @property
    def wrong_of_time(self) -> float:
        return float(100 * self.wrong_rows.sum() / max(self.rows.sum(), 1))


@dataclass(frozen=True)
class InMemory:
    """Samples × leads, as a source."""

    name: str
    samples: Floats
    rate_hz: float = RATE_HZ

    @property
    def info(self) -> StreamInfo:
        return StreamInfo(self.rate_hz, tuple(str(lead + 1) for lead in range(self.samples.shape[1])))

    def __iter__(self) -> Iterator[Block]:
        yield Block(0, self.samples)

    def close(self) -> None:
        pass


@dataclass(frozen=True)
class Holdout:
    name: str
    cases: tuple[tuple[Source, Floats], ...]
    """Sources that can be read again and again, each with its true fetal beats."""

    def scores(self, model: Extractor, irregular: bool | None = None) -> Scores:
        """With the engine's default handling of leads. `irregular` is the rule of `match_rates`."""
        found = []
        for source, beats_s in self.cases:
            output = run(source, model)
            rates = match_rates(output.rates, beats_s, irregular)
            f1 = output.beat_score(beats_s).f1 if len(beats_s) else 0.0
            found.append((f1, rates.rows, rates.shown, rates.wrong))
        return Scores(*np.array(found, dtype=float).T)

    def f1(self, model: Extractor) -> float:
        return self.scores(model).f1

    def lead_by_lead(self) -> "Holdout":
        """Each lead as a recording of its own."""
        cases = tuple(
            (InMemory(source.name, lead[:, None], source.info.rate_hz), beats_s)
            for source, beats_s in self.cases
            for lead in np.concatenate([block.samples for block in source]).T
        )
        return Holdout(f"single leads of {self.name}", cases)


def recorded_holdout(folder: Path) -> Holdout:
    cases = tuple((open_recording(path), reference_beats(path)) for path in annotated_paths(folder))
    return Holdout(f"{len(cases)} recordings of {folder.resolve().name}", cases)


def times_ms(calls: Sequence[Callable[[], object]]) -> list[float]:
    """The median processor time of each. They take turns, so that other load slows all alike."""
    times_s = np.zeros((TIMED_RUNS, len(calls)))
    for turn, number in np.ndindex(times_s.shape):
        calls[number]()  # brings its weights back into the cache
        began_s = time.thread_time()
        calls[number]()
        times_s[turn, number] = time.thread_time() - began_s
    return (1000 * np.median(times_s, axis=0)).tolist()


def graph_times_ms(runners: Sequence[Runner]) -> list[float]:
    """For one window each."""
    random = np.random.default_rng(0)
    return times_ms([partial(r, random.standard_normal(r.input_shape, dtype=np.float32)) for r in runners])
