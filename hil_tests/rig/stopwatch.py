"""The engine, with every stage of every step timed."""

import time

from edge import Engine
from edge.models.extractor import Extractor
from edge.results import Results
from firmware_bridge.blocks import Block, StreamInfo
from hil_tests.rig.reading import Reading


class TimedEngine:
    """Sends a reading when it is ready, and one whenever results come out.

    Times are this thread's CPU time, which other work on the machine disturbs less than it does the clock.
    What taking and sending readings costs is left out of the process's, as a real daemon takes none.
    """

    def __init__(self, pipe: int, info: StreamInfo, model: Extractor, stages: bool = True) -> None:
        self._pipe, self._rate_hz, self._stages = pipe, info.rate_hz, stages
        self._engine = Engine(info, model, lap=self._lap if stages else None)
        self.model_name, self.model_sha256 = self._engine.model_name, self._engine.model_sha256
        self._steps: list[dict[str, float]] = []
        self._lapped_s = self._spent_s = self._reporting_s = 0.0
        Reading().send(pipe)

    def push(self, block: Block) -> Results:
        began_s = time.thread_time()
        results = self._engine.push(block)
        ended_s = time.thread_time()
        self._spent_s += ended_s - began_s
        if results.rates:
            cpu_s = time.process_time() - self._reporting_s
            beats_s = [beat.time_s for beat in results.beats if self._stages and beat.heart == "fetal"]
            signal_s = block.end_index / self._rate_hz
            Reading(signal_s, self._steps, beats_s, self._spent_s, cpu_s=cpu_s).send(self._pipe)
            self._steps = []
            self._reporting_s += time.thread_time() - ended_s
        return results

    def flush(self) -> Results:
        return self._engine.flush()

    def _lap(self, stage: str) -> None:
        before_s, self._lapped_s = self._lapped_s, time.thread_time()
        if stage == "start":
            self._steps.append({})
        else:
            self._steps[-1][stage] = self._steps[-1].get(stage, 0.0) + 1000 * (self._lapped_s - before_s)
