"""Gathers the fetal beats into long averages, and decides when one is closed."""

import numpy as np

from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.history import History
from edge.engine.morphology.band import wide_band
from edge.engine.morphology.batches import MIN_BEATS, BeatBatch, mean_beat
from edge.engine.morphology.intervals import measure
from edge.morphology import Morphology
from edge.results import LEAD_ROW_S, RATE_HZ, Beat, Results
from firmware_bridge.blocks import Flags, Floats

MARGIN_S = 2  # of raw signal on either side of a batch, for the filter
# In batches. An average needs the first number and is closed at the last. The first of its shape is also
# given early, so that a run that is cut off has one.
FEWEST, EARLY, FULL = 4, (6, 12), 24
CHANGED = 5  # batches in a row of another shape or rate start a new average; an acceleration is shorter
STALE_S = 300.0  # an average that has gained no beats for this long is closed


class ShapeMeter:
    def __init__(self, rate_hz: float) -> None:
        self.qrs_ms: float | None = None
        """Of the latest average; None again once the beats have changed."""
        self._rate_hz = rate_hz
        self._early: tuple[int, ...] = EARLY
        self._beats: list[Beat] = []
        self._second_s: list[float] = []
        self._changes_s: list[float] = []
        self._open: list[BeatBatch] = []
        self._unlike: list[BeatBatch] = []

    def add(self, results: Results) -> None:
        self._beats += [beat for beat in results.beats if beat.heart == "fetal"]
        self._second_s += [beat.time_s for beat in results.second_beats]
        self._changes_s += [notice.time_s for notice in results.notices if notice.kind == "heart_changed"]

    def measure(
        self, history: History, raw: Floats, unfiltered: Flags, start: int, stop: int
    ) -> list[Morphology]:
        """Between two stream positions. `raw` is a whole period from `start`, and `MARGIN_S` on each side."""
        start_s, stop_s = start / RATE_HZ, stop / RATE_HZ
        batch = self._batch(history, raw, unfiltered, start_s, stop_s)
        self._beats = [beat for beat in self._beats if beat.time_s >= stop_s]
        self._second_s = [time_s for time_s in self._second_s if time_s >= stop_s - MARGIN_S]
        if self._changes_s and (changed_s := min(self._changes_s)) < stop_s:
            self._changes_s.remove(changed_s)
            self._open = [batch for batch in self._open if batch.stop_s <= changed_s]
            return self._restart([])
        if batch:
            return self._take(batch)
        return self.close() if self._open and stop_s - self._open[-1].stop_s > STALE_S else []

    def close(self) -> list[Morphology]:
        averages = self._give(self._open) + self._give(self._unlike)
        self._open, self._unlike = [], []
        return averages

    def _take(self, batch: BeatBatch) -> list[Morphology]:
        if like := batch.aligned(self._open):
            self._open, self._unlike = [*self._open, like], []
            averages = self._give(self._open) if len(self._open) in (*self._early, FULL) else []
            if len(self._open) == FULL:
                self._open, self._early = [], ()
            return averages
        like = batch.aligned(self._unlike)
        self._unlike = [*self._unlike, like] if like else [batch]
        return self._restart(self._unlike) if len(self._unlike) >= min(CHANGED, len(self._open) + 1) else []

    def _restart(self, batches: list[BeatBatch]) -> list[Morphology]:
        averages = self._give(self._open)
        self._open, self._unlike, self._early, self.qrs_ms = batches, [], EARLY, None
        return averages

    def _give(self, batches: list[BeatBatch]) -> list[Morphology]:
        if len(batches) < FEWEST or not (average := measure(batches)):
            return []
        self.qrs_ms = average.qrs.ms
        return [average]

    def _batch(
        self, history: History, raw: Floats, unfiltered: Flags, start_s: float, stop_s: float
    ) -> BeatBatch | None:
        timed = [
            (beat.time_s, beat.interval_s, following.interval_s)
            for beat, following in zip(self._beats, self._beats[1:], strict=False)
            if beat.interval_s and following.interval_s and beat.time_s < stop_s
        ]
        if len(timed) < MIN_BEATS:
            return None
        leads, low_db = wide_band(raw, LEAD_ROW_S + 2 * MARGIN_S)
        first_s, length = start_s - MARGIN_S, leads.shape[1]

        def places(times_s: Floats) -> Floats:
            """The source's samples need not start or end on a whole second."""
            return (times_s * self._rate_hz - np.floor(first_s * self._rate_hz)) * (length / raw.shape[1])

        mother = np.rint(places(history.origin / RATE_HZ + history.mother.beats / RATE_HZ)).astype(int)
        mother = mother[mother > RATE_HZ]
        others = np.concatenate([mother, np.rint(places(np.array(self._second_s))).astype(int)])
        padded = np.pad(history.missing, ((0, 0), (length, length)), constant_values=True)
        missing = padded[:, length + round(first_s * RATE_HZ) - history.origin :][:, :length]
        table = np.array(timed)
        mean = mean_beat(
            cancel_maternal(leads, mother), missing, others, places(table[:, 0]), 1000 * table[:, 1:]
        )
        return mean and BeatBatch(start_s, stop_s, *mean, low_db, unfiltered)
