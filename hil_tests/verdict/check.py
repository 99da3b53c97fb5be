"""A figure held to a limit."""

from dataclasses import dataclass
from typing import Literal


def figure(value: float | None) -> str:
    """Three significant digits, and never an exponent."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4):.3g}"


@dataclass(frozen=True)
class Check:
    subject: str
    name: str
    value: float | None
    """None when it could not be measured, and then `note` says why."""
    limit: float
    bound: Literal["at most", "at least"] = "at most"
    note: str = ""

    @property
    def outcome(self) -> Literal["pass", "FAIL", "skipped"]:
        if self.value is None:
            return "skipped"
        holds = self.value <= self.limit if self.bound == "at most" else self.value >= self.limit
        return "pass" if holds else "FAIL"

    @property
    def target(self) -> str:
        return f"{self.bound} {figure(self.limit)}"

    def __str__(self) -> str:
        found = self.note if self.value is None else f"{figure(self.value)}, and must be {self.target}"
        return f"{self.subject}: {self.name}: {found}"
