"""What a watched process says about itself: one line of JSON at a time, down a pipe."""

import json
import os
import re
import resource
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

_STATUS = Path("/proc/self/status")
_OPEN_FILES = Path("/proc/self/fd" if _STATUS.exists() else "/dev/fd")


def peak_mb() -> float:
    """Linux's `ru_maxrss` would include the parent's, so there it is not used."""
    if _STATUS.exists() and (found := re.search(rb"VmHWM:\s*(\d+)", _STATUS.read_bytes())):
        return int(found[1]) * 1024 / 1e6
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


@dataclass(frozen=True)
class Reading:
    """Made with its defaults, it describes this process now."""

    signal_s: float = 0.0
    """Of the newest sample that the engine has been given."""
    steps: list[dict[str, float]] = field(default_factory=list)
    """The CPU milliseconds of each stage, for each step since the reading before."""
    beats_s: list[float] = field(default_factory=list)
    """The fetal beats that those steps made final."""
    engine_s: float = 0.0
    """CPU time spent in the engine so far, as `cpu_s` is in all threads."""
    at: float = field(default_factory=time.monotonic)
    cpu_s: float = field(default_factory=time.process_time)
    peak_mb: float = field(default_factory=peak_mb)
    open_files: int = field(default_factory=lambda: sum(1 for _ in _OPEN_FILES.iterdir()))

    def send(self, pipe: int) -> None:
        line = json.dumps(vars(self)).encode() + b"\n"
        while line:
            line = line[os.write(pipe, line) :]
