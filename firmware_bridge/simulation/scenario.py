"""What a simulated recording holds."""

from dataclasses import dataclass, replace

from boards.errors import FecgError
from firmware_bridge.simulation.patterns import PATTERNS

Bpm = float | tuple[tuple[float, float], ...]
"""A steady rate, or (time_s, bpm) points joined by straight lines."""


@dataclass(frozen=True)
class Scenario:
    """The course of a recording. The seed given to `Wearer` chooses the hearts' shapes and the noise."""

    duration_s: float = 60.0
    leads: int = 4
    rate_hz: float = 500.0
    fetal_bpm: Bpm | None = 140.0
    """None is a wearer with no fetus."""
    maternal_bpm: Bpm = 80.0
    fetal_uv: float = 20.0
    """The QRS peak on the strongest lead, as is `maternal_uv`."""
    maternal_uv: float = 100.0
    noise_uv: float = 3.0
    """The RMS of the dry-electrode noise on each lead."""
    mains_uv: float = 20.0
    mains_hz: float = 50.0
    fetal_ectopics: float = 0.0
    """The share of beats that come early, as is `maternal_ectopics`."""
    maternal_ectopics: float = 0.0
    fetal_stop_s: float | None = None
    fetal_turn_s: float | None = None
    """When the fetus turns, so that every lead sees its heart from another side."""
    motion: tuple[tuple[float, float], ...] = ()
    """(from_s, to_s) of each movement."""
    loose: tuple[tuple[int, float, float], ...] = ()
    """(lead counted from 0, from_s, to_s) of each electrode that comes off."""
    fetal_pattern: str = "sinus"
    """One of `PATTERNS`, as is `maternal_pattern`. The heart's `bpm` is then its underlying rate."""
    maternal_pattern: str = "sinus"
    wide_ectopics: bool = False
    """The fetal ectopics are ventricular, with a wide QRS of their own."""
    twin_bpm: Bpm | None = None
    """A second fetus, three quarters the size of the first. It neither stops nor turns."""
    tick_s: float | None = None
    """The period of a board's timer, which puts a pulse of 12 ms on every lead."""
    tick_uv: float = 20.0
    """The height of that pulse on the strongest lead."""

    def __post_init__(self) -> None:
        if self.duration_s <= 0 or self.leads < 1 or self.rate_hz <= 0:
            raise FecgError("a scenario needs a positive duration, rate and number of leads")
        if self.tick_s is not None and not self.tick_s >= 0.05:
            raise FecgError("a tick needs a period of at least 0.05 s")
        if any(not 0 <= lead < self.leads for lead, _, _ in self.loose):
            raise FecgError(f"a loose lead must be one of 0 to {self.leads - 1}")
        for pattern in (self.fetal_pattern, self.maternal_pattern):
            if pattern not in PATTERNS:
                raise FecgError(f"no rhythm is called {pattern!r}. There are: {', '.join(PATTERNS)}")


DEMO = Scenario(
    duration_s=600.0,
    fetal_bpm=(
        *((0, 140), (20, 140), (28, 163), (48, 165), (58, 141)),  # an acceleration
        *((90, 139), (102, 98), (118, 95), (135, 138)),  # a deceleration
        *((300, 143), (310, 166), (335, 164), (345, 141)),
    ),
    motion=((220, 226),),
    loose=((1, 65, 85), *((lead, 160, 172) for lead in range(4))),
)

DEMOS = {
    "singleton": DEMO,
    "twins": replace(DEMO, twin_bpm=((0, 152), (200, 148), (215, 128), (260, 130), (275, 151))),
    "timer": replace(DEMO, tick_s=0.4096),
}
