"""What to measure."""

import zlib
from dataclasses import dataclass
from pathlib import Path

from edge.models.backends import BACKENDS
from edge.models.registry import METHODS, load_model, model_names, shipped_files
from hil_tests.rig.signals import SIMULATION, RigSignal

EVERY_MODEL = "all"


@dataclass(frozen=True)
class Job:
    signals: tuple[RigSignal, ...]
    models: tuple[str, ...]
    backends: tuple[str, ...]
    """None of them means each that is installed."""
    live_s: float
    wire: tuple[str, str] | None

    @property
    def simulated(self) -> bool:
        return [signal.name for signal in self.signals] == [SIMULATION]

    @property
    def played(self) -> str:
        first, total_s = self.signals[0], sum(signal.duration_s for signal in self.signals)
        if self.simulated:
            return f"{total_s:.0f} s of simulation"
        checksum = 0
        for signal in self.signals:
            checksum = zlib.crc32(signal.samples.tobytes(), checksum)
        others = f" and {len(self.signals) - 1} more" if len(self.signals) > 1 else ""
        return f"{total_s:.0f} s of {first.name}{others} (checksum {checksum:08x})"

    def contenders(self) -> list[tuple[str, str | None]]:
        """Each model with each back end that it runs on here. All are loaded, so a bad one fails at once."""
        wanted = self.backends or [name for name, backend in BACKENDS.items() if backend.installed]
        pairs: list[tuple[str, str | None]] = []
        for asked in self.models:
            for model in model_names() if asked == EVERY_MODEL else [asked]:
                usable = [backend for backend in _backends_of(model) if backend in wanted]
                if usable:
                    pairs += [(model, backend) for backend in usable]
                elif model in METHODS:
                    pairs.append((model, None))
                elif asked != EVERY_MODEL:
                    pairs.append((model, wanted[0]))  # loading it says what is wrong
        for model, backend in pairs:
            load_model(model, backend)
        return list(dict.fromkeys(pairs))


def _backends_of(model: str) -> list[str]:
    if model in model_names():
        return list(shipped_files(model))
    return [name for name, backend in BACKENDS.items() if backend.suffix == Path(model).suffix.lower()]
