"""Scores and times models as they will run: through the engine, on one thread."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge import Engine
from edge.engine.scoring import match_beats
from edge.models.backends import Runner
from edge.models.extractor import Extractor
from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from training.feeds.scenes import annotated_paths
from training.simulated import UNSEEN_SEED, random_wearer

SIMULATED_RECORDINGS = 16
SIMULATED_S = 30.0
TIMED_RUNS = 40


@dataclass(frozen=True)
class Case:
    """A recording held in memory, since each model is scored on it."""

    info: StreamInfo
    blocks: tuple[Block, ...]
    beats_s: Floats
    duration_s: float


@dataclass(frozen=True)
class Exam:
    name: str
    cases: tuple[Case, ...]

    def f1(self, model: Extractor) -> float:
        """The mean over the recordings, with the engine's default handling of leads."""
        return float(np.mean([_f1(model, case) for case in self.cases]))


def simulated_exam(recordings: int = SIMULATED_RECORDINGS) -> Exam:
    wearers = [random_wearer(UNSEEN_SEED + 1, number, SIMULATED_S) for number in range(recordings)]
    cases = tuple(Case(wearer.info, tuple(wearer), wearer.fetal_beats_s, SIMULATED_S) for wearer in wearers)
    return Exam(f"{recordings} simulated recordings", cases)


def recorded_exam(folder: Path) -> Exam:
    cases = []
    for path in annotated_paths(folder):
        recording = open_recording(path)
        beats_s = read_beats(find_beats(path) or path, recording)
        cases.append(Case(recording.info, tuple(recording), beats_s, recording.duration_s))
    return Exam(f"{len(cases)} recordings of {folder.resolve().name}", tuple(cases))


def _f1(model: Extractor, case: Case) -> float:
    engine = Engine(case.info, model)
    results = [*map(engine.push, case.blocks), engine.flush()]
    found_s = [beat.time_s for result in results for beat in result.beats if beat.heart == "fetal"]
    return match_beats(found_s, case.beats_s, case.duration_s).f1


def run_times_ms(runners: Sequence[Runner]) -> list[float]:
    """Each graph's median processor time for one window. They take turns, so that load slows all alike."""
    inputs = [np.random.default_rng(0).standard_normal(r.input_shape, dtype=np.float32) for r in runners]
    times_s = np.zeros((TIMED_RUNS, len(runners)))
    for turn, number in np.ndindex(times_s.shape):
        runners[number](inputs[number])  # brings its weights back into the cache
        began_s = time.thread_time()
        runners[number](inputs[number])
        times_s[turn, number] = time.thread_time() - began_s
    return (1000 * np.median(times_s, axis=0)).tolist()
