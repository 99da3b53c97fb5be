"""Likely contractions: rises of uterine activity that last about a minute, and are seen from start to end."""

from collections import deque
from collections.abc import Iterable

from edge.results import Contraction, UterineActivity

RISE = 2.4  # the peak over the lowest activity before it
MAX_RISE_S = 120  # how long before the peak that is looked for
EDGE = 0.3  # of the way from there to the peak: where a contraction starts and stops
MIN_S, MAX_S = 25, 180


class ContractionFinder:
    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=MAX_RISE_S + MAX_S)
        """A value a second, since the last contraction or the last unknown second."""
        self._since_peak = 0
        self._peak = self._edge = 0.0
        """Both are zero while no rise is under way."""

    def push(self, rows: Iterable[UterineActivity]) -> list[Contraction]:
        """Those that ended within these rows."""
        found = []
        for row in rows:
            if row.activity is None:  # a rise that leads into movement may well be movement
                self._restart()
            elif contraction := self._follow(row.time_s, row.activity):
                found.append(contraction)
        return found

    def _follow(self, time_s: float, activity: float) -> Contraction | None:
        rising = bool(self._values) and activity > self._values[-1]
        self._values.append(activity)
        self._since_peak += 1
        if rising and activity > self._peak:
            trough = min(list(self._values)[-MAX_RISE_S:])
            if self._peak or activity >= RISE * trough:
                self._peak, self._since_peak = activity, 0
                self._edge = trough + EDGE * (activity - trough)
        elif self._peak and (activity < self._edge or self._since_peak > MAX_S):
            before = list(self._values)[-self._since_peak - 1 :: -1] if self._since_peak <= MAX_S else []
            rise_s = next((back for back, value in enumerate(before) if value < self._edge), MAX_S)
            peak_s = time_s - self._since_peak
            self._restart()
            if MIN_S <= time_s - (peak_s - rise_s) <= MAX_S:
                return Contraction(peak_s - rise_s, peak_s, time_s)
        return None

    def _restart(self) -> None:
        self._values.clear()
        self._peak = self._edge = 0.0
