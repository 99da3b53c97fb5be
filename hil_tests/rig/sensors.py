"""Temperature and throttling, where the host gives them."""

import math
import shutil
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

SAMPLE_EVERY_S = 2.0
TEMPERATURES = "sys/class/thermal/thermal_zone*/temp"
PI_FLAGS = "sys/devices/platform/soc*/soc*:firmware/get_throttled"
X86_COUNTS = "sys/devices/system/cpu/cpu*/thermal_throttle/*_throttle_count"
PI_CAUSES = ("under-voltage", "frequency capped", "throttled", "temperature limit")  # bits 0 to 3: just now
PI_SINCE_BOOT = 16  # the same bits, this far up, stay set
HOTTEST_C = 150.0  # a zone that reads more is no thermometer; phones keep voltages among theirs


@dataclass(frozen=True)
class Climate:
    """None where the host does not say."""

    temperature_c: float | None = None
    """The highest seen."""
    throttling: tuple[str, ...] | None = None

    def __str__(self) -> str:
        parts = [] if self.temperature_c is None else [f"{self.temperature_c:.0f} °C"]
        if self.throttling is not None:
            parts += self.throttling or ["not throttled"]
        return ", ".join(parts) or "not given"


class Sensors:
    def __init__(self, root: Path = Path("/"), every_s: float = SAMPLE_EVERY_S) -> None:
        self._root, self._every_s = root, every_s
        self._sampled_at = -math.inf
        self._temperatures_c: set[float] = set()
        self._first_flags, self._first_counts = self._pi_flags(), self._numbers(X86_COUNTS)
        self._causes: set[str] = set()

    @property
    def climate(self) -> Climate:
        known = self._first_flags is not None or self._first_counts
        return Climate(
            max(self._temperatures_c, default=None), tuple(sorted(self._causes)) if known else None
        )

    def sample(self) -> None:
        if time.monotonic() - self._sampled_at < self._every_s:
            return
        self._sampled_at = time.monotonic()
        self._temperatures_c |= {n / 1000 for n in self._numbers(TEMPERATURES) if 0 < n / 1000 < HOTTEST_C}
        if self._first_flags is not None and (flags := self._pi_flags()):
            flags |= (flags & ~self._first_flags) >> PI_SINCE_BOOT  # what came and went between two samples
            self._causes |= {cause for bit, cause in enumerate(PI_CAUSES) if flags >> bit & 1}
        if sum(self._numbers(X86_COUNTS)) > sum(self._first_counts):
            self._causes.add("throttled")

    def _pi_flags(self) -> int | None:
        if flags := self._numbers(PI_FLAGS, base=16):
            return flags[0]
        if program := shutil.which("vcgencmd"):
            with suppress(OSError, ValueError, subprocess.SubprocessError):
                said = subprocess.check_output(
                    [program, "get_throttled"], stderr=subprocess.DEVNULL, timeout=5
                )
                return int(said.partition(b"=")[2], 16)
        return None

    def _numbers(self, pattern: str, base: int = 10) -> list[int]:
        numbers = []
        with suppress(OSError):
            for path in self._root.glob(pattern):
                with suppress(OSError, ValueError):
                    numbers.append(int(path.read_bytes(), base))
        return numbers
