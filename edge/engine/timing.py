"""The engine's timetable, in samples at its own rate."""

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
# Each in a step of its own, so that no step is long. The third belongs to the periodic measurements.
MATERNAL_TURN, CONTACT_TURN, CHECK_TURN, AVERAGE_TURN = 0, STEP, 3 * STEP, 4 * STEP


def is_due(end: int, turn: int) -> bool:
    """For the step that ends at a stream position."""
    return end % REFRESH == turn
