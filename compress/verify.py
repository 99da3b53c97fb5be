"""Scores and times models as they will run: through the engine, on one thread."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from edge.models.backends import Runner
from edge.models.extractor import Extractor
from firmware_bridge.blocks import Floats, Source
from firmware_bridge.recordings import open_recording
from training.data.own import annotated_paths
from training.evaluation.scores import f1, reference_beats
from training.simulated import UNSEEN_SEED, random_wearer

SIMULATED_RECORDINGS = 16
SIMULATED_S = 30.0
TIMED_RUNS = 40


@dataclass(frozen=True)
class Holdout:
    name: str
    cases: tuple[tuple[Source, Floats], ...]
    """Sources that can be read again and again, each with its true fetal beats."""

    def f1(self, model: Extractor) -> float:
        """The mean over the recordings, with the engine's default handling of leads."""
        return float(np.mean([f1(source, beats_s, model) for source, beats_s in self.cases]))


def simulated_holdout(recordings: int = SIMULATED_RECORDINGS, leads: int = 4) -> Holdout:
    wearers = [random_wearer(UNSEEN_SEED + 1, number, SIMULATED_S, leads) for number in range(recordings)]
    return Holdout(f"{recordings} simulated recordings", tuple((w, w.fetal_beats_s) for w in wearers))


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
