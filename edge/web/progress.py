"""How far a guided recording has come, and whether the study's own words are due.

It is counted here and not on the page, which may be opened late, reloaded or hidden.
"""

import math
from dataclasses import asdict
from typing import Any

from edge.results import ROW_S
from edge.sinks.sink import Update
from edge.web.study_file import StudyFile

RECOVERY_S = 10.0  # more of good rows than of bad end a spell: a stray rate must not silence the study


class _Spell:
    """A stretch of time in which something is amiss."""

    def __init__(self) -> None:
        self.start_s: float | None = None
        self._good_s = 0.0

    def add(self, time_s: float, amiss: bool) -> None:
        if self.start_s is None:
            self.start_s, self._good_s = time_s if amiss else None, 0.0
            return
        self._good_s = max(0.0, self._good_s + (-ROW_S if amiss else ROW_S))
        if self._good_s >= RECOVERY_S:
            self.start_s = None

    def length_s(self, time_s: float) -> float:
        return 0.0 if self.start_s is None else max(0.0, time_s - self.start_s)


class Progress:
    """Of one run. Where twins are expected, the baby counts as heard only while both hearts are."""

    def __init__(self, study: StudyFile | None = None) -> None:
        self._study = study
        self._now_s = self._usable_s = 0.0
        self._unheard, self._outside = _Spell(), _Spell()
        self._unheard.add(0.0, amiss=True)
        self._outside_s: float | None = None
        self._range_bpm: tuple[float, ...] = ()
        self._last_bpm: list[float] = []
        self._last_s = 0.0

    def add(self, update: Update) -> None:
        self._now_s = max(self._now_s, update.status.time_s)
        for rate in update.results.rates:
            heard = [float(bpm) for bpm in (rate.fetal_bpm, rate.second_bpm) if bpm is not None]
            usable = len(heard) > update.status.twins_expected
            self._usable_s += ROW_S * usable
            self._unheard.add(rate.time_s, not usable)
            if heard:
                self._last_s, self._last_bpm = rate.time_s, heard
                self._range_bpm = min([*heard, *self._range_bpm]), max([*heard, *self._range_bpm])
                self._compare_with_limits(rate.time_s, heard, usable)
        if update.status.stale and not update.status.ended:  # no rows come while the link is down
            self._unheard.add(self._now_s, amiss=True)

    def _compare_with_limits(self, time_s: float, heard: list[float], all_heard: bool) -> None:
        """A gap is no recovery, as it may hide the lowest part of a fall."""
        study = self._study
        if study is None or study.outside_after_s is None:
            return
        outside = min(heard) < (study.low_bpm or 0) or max(heard) > (study.high_bpm or math.inf)
        if outside or all_heard:
            self._outside.add(time_s, outside)
        if outside and self._outside.length_s(time_s) >= study.outside_after_s:
            self._outside_s = self._outside.start_s

    def json(self) -> dict[str, Any]:
        """`Guide` in page/feed.d.ts."""
        return {
            "study": self._study and asdict(self._study),
            "usable_s": self._usable_s,
            "unheard_s": round(self._unheard.length_s(self._now_s), 2),
            "outside_s": self._outside_s,
            "range_bpm": [round(bpm) for bpm in self._range_bpm],
            "last_bpm": [round(bpm) for bpm in self._last_bpm],
            "last_ago_s": round(max(0.0, self._now_s - self._last_s), 2),
        }
