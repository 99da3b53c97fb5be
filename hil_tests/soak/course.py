"""The soak's day: one lap of signal and outages, played over and over.

Every lap is the same but for the packets that are lost, so any tenth can be held against any other.
"""

import math
from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Floats
from hil_tests.rig.signals import RigSignal, outside, simulated
from hil_tests.virtual import Faults

PARTS = 10
LONGEST_LAP_S = 600
SHORTEST_LAP_S = 36
UNPLUGGED_SHARE = 0.02
SHORTEST_OUTAGE_S = 3.0  # the scoring rule passes over a pause in the reference only from 2 s
STALL_AT = 0.45  # of a lap
LOSS, CORRUPTION, REPEATS = 0.005, 0.001, 0.002  # shares of packets


@dataclass(frozen=True)
class Course:
    lap: RigSignal
    laps: int

    @property
    def duration_s(self) -> float:
        return self.laps * self.lap.duration_s

    @property
    def faults(self) -> Faults:
        """The cable is out across each seam between laps, where the hearts jump."""
        lap_s = self.lap.duration_s
        out_s = max(SHORTEST_OUTAGE_S, UNPLUGGED_SHARE * lap_s)
        return Faults(
            loss=LOSS,
            corruption=CORRUPTION,
            repeats=REPEATS,
            stalls=tuple(((lap + STALL_AT) * lap_s, SHORTEST_OUTAGE_S) for lap in range(self.laps)),
            unplugs=tuple((lap * lap_s - out_s / 2, out_s) for lap in range(1, self.laps)),
        )

    @property
    def beats_s(self) -> Floats:
        """The true fetal beats."""
        return (self.lap.duration_s * np.arange(self.laps)[:, None] + self.lap.reference_s).ravel()

    @property
    def heard_s(self) -> Floats:
        """Those of them that fall in no outage."""
        faults = self.faults
        return outside(self.beats_s, ((at_s, at_s + for_s) for at_s, for_s in faults.stalls + faults.unplugs))


def plan(duration_s: float) -> Course:
    laps = PARTS * math.ceil(duration_s / PARTS / LONGEST_LAP_S)
    return Course(simulated(round(duration_s / laps)), laps)
