"""The result of one check."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Diagnosis:
    topic: str
    level: Literal["ok", "warn", "FAIL"]
    """A failure stops monitoring; a warning matters only to some boards or uses."""
    detail: str
    remedy: str = ""
