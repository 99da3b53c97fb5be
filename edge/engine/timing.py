"""The engine's timetable, in samples at its own rate, and which work each step may leave out."""

from typing import NamedTuple

from edge.results import RATE_HZ

STEP = RATE_HZ
WARM_UP = 10 * RATE_HZ
HISTORY = 16 * RATE_HZ  # twenty maternal beats at rest
LOOK_AHEAD = round(1.2 * RATE_HZ)
"""Results stop this far short of the filtered signal, so that they are judged with the beats that follow."""
SLACK = round(0.25 * RATE_HZ)
"""How far before a step's own second a new beat may fall. The filter's delay, a step, the look-ahead and this
add up to the longest that a beat waits: 2.85 s."""
GAP = round(0.05 * RATE_HZ)
"""No interval is measured across a longer hole; across a shorter one, only if no beat was due in it."""

REFRESH = 5 * STEP
"""While both hearts go on as expected, what changes slowly is worked out only this often."""


class Pace(NamedTuple):
    """What one step must work out afresh. The choice between steady and searching is made here alone.

    A searching step does everything. While the fetal heart is steady, each slow job has one step in
    `REFRESH`, so that no step is long. The third of those steps belongs to the periodic measurements.
    """

    end: int
    """The stream position at which the step ends."""
    steady: bool = False

    def searching(self) -> "Pace":
        """For the rest of a step in which the heart did not go on as expected."""
        return Pace(self.end)

    @property
    def finds_mother(self) -> bool:
        """Her beats are looked for in the whole history. They can be steady when the fetus's are not."""
        return self.end % REFRESH == 0

    @property
    def examines_timers(self) -> bool:
        """A timer beneath a steady heart does no harm yet, so it is looked for half as often."""
        return self.end % (2 * REFRESH if self.steady else REFRESH) == 0

    @property
    def cancels_history(self) -> bool:
        """A faint fetus needs the best fit of her beat that there is, and may have been mistaken for her."""
        return not self.steady

    @property
    def assesses_contact(self) -> bool:
        return self._has_turn(1)

    @property
    def checks_fetus(self) -> bool:
        """The lead weights, the fetal template and the quality are worked out."""
        return self._has_turn(3)

    @property
    def looks_for_twin(self) -> bool:
        return self.end % REFRESH == STEP or self.end == WARM_UP

    @property
    def averages_beat(self) -> bool:
        return self._has_turn(4)

    def _has_turn(self, step: int) -> bool:
        return not self.steady or self.end % REFRESH == step * STEP
