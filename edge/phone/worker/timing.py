"""The timing screen's trial: a simulated belt through the whole monitor, a second at a time."""

import json
import statistics
from collections.abc import Iterable

from edge.phone.worker.monitor import PhoneMonitor

SIGNAL_S = 52  # the warm-up, the timed steps, and the filter's delay
FETAL_STOP_S = 25  # then the engine searches the leads, which is its dearest work
TIMED_STEPS = 40
SEARCHING_STEPS = 20  # the last of them
TYPICAL_MS, SLOWEST_MS = 150, 500  # of the second that a step has


class TimedBelt:
    def __init__(self, root: str, frames: bytes) -> None:
        self._frames, self._second, self._steps, self._gave_rates = bytes(frames), 0, 0, False
        self._monitor = PhoneMonitor(root, self._note)
        self._obey(kind="start", source="simulation", demo=True)
        self._obey(kind="connected", protocol="fecg")

    @property
    def finished(self) -> bool:
        return self._steps > TIMED_STEPS

    def step(self) -> bool:
        """Plays a second, and says whether that gave results. The first results are of the whole warm-up."""
        start, stop = (len(self._frames) * second // SIGNAL_S for second in (self._second, self._second + 1))
        self._second, self._gave_rates = self._second + 1, False
        self._obey(self._frames[start:stop], kind="bytes")
        self._obey(kind="tick")
        self._steps += self._gave_rates
        return self._gave_rates

    def _obey(self, data: bytes = b"", **order: object) -> None:
        if not self._monitor.obey(json.dumps(order | {"at_s": self._second, "sent_s": self._second}), data):
            raise RuntimeError(json.loads(self._latest)["status"]["advice"])

    def _note(self, update: str) -> None:
        self._latest = update
        self._gave_rates |= '"rates":[[' in update


def figures(times_ms: Iterable[float]) -> dict[str, float]:
    first, *steps = times_ms
    return {
        "Typical step, searching": statistics.median(steps[-SEARCHING_STEPS:]),
        "Typical step, following": statistics.median(steps[: TIMED_STEPS - SIGNAL_S + FETAL_STOP_S]),
        "Slowest step": max(steps),
        "Warm-up, once": first,
    }


def is_fast_enough(found: dict[str, float]) -> bool:
    return found["Typical step, searching"] <= TYPICAL_MS and found["Slowest step"] <= SLOWEST_MS


def judge(times_ms: Iterable[float]) -> str:
    found = figures(times_ms)
    budget = f"a second of signal should typically take {TYPICAL_MS} ms at most, and never over {SLOWEST_MS}"
    verdict = f"Fast enough: {budget}." if is_fast_enough(found) else f"Too slow: {budget}. Close other apps."
    return json.dumps({"figures": found, "verdict": verdict})
