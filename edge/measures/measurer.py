"""Gathers beats and rates as they come, and gives the measures at any moment."""

import math
from array import array
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from edge.measures.baseline import BaselineChange, baseline_bpm, find_changes, is_provisional
from edge.measures.ectopics import EctopicFilter, Interval
from edge.measures.episodes import Episode, find_episodes
from edge.measures.intervals import Intervals
from edge.measures.outcome import Outcome, UnseenDip, find_outcome, find_unseen_dips
from edge.measures.short_term import Epochs
from edge.results import ROW_S, Beat, Rate
from firmware_bridge.blocks import Floats

MIN_STV_MINUTES = 3  # one minute's variation swings severalfold from the next
CHANGE_S = 60  # this near a change of baseline, the slope would pass for short-term variation
STEPS_PER_BPM = 100  # rates are kept in 16 bits, with 0 for none
ROWS_PER_MINUTE = round(60 / ROW_S)
_LISTS = ("accelerations", "decelerations", "baseline_changes", "unseen_dips")


@dataclass(frozen=True)
class Measures:
    """Of the fetal heart, from reliable beats only. A measure is None when there is too little to go on."""

    signal_loss_percent: float | None
    baseline_bpm: float | None
    baseline_range_bpm: tuple[float, float] | None
    """Its lowest and highest. A fall that lasts over ten minutes shows here, not as a deceleration."""
    accelerations: tuple[Episode, ...] | None
    decelerations: tuple[Episode, ...] | None
    unassessed_s: float
    """Time with a rate but no baseline near it, in which no episode could be looked for."""
    stv_ms: float | None
    stv_minutes: int
    """How many minutes count towards the short-term variation."""
    intervals: int
    """How many beat intervals count towards the four measures below."""
    mean_rr_ms: float | None
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None
    ectopic_intervals: int = 0
    """How many were left out of all variability, as they end at or follow an early or dropped beat."""
    too_short: bool = False
    """No level held for ten minutes, so a long fall or rise cannot be told from the baseline."""
    baseline_changes: tuple[BaselineChange, ...] = ()
    unseen_dips: tuple[UnseenDip, ...] = ()
    timing_noise_ms: float | None = None
    """The most that the errors in the beats' times can be, as RMS."""
    rmssd_is_upper_bound: bool = False
    """Those errors may make up a fifth or more of `rmssd_ms`, so the true figure may be much lower."""
    span_s: tuple[float, float] = (0.0, 0.0)
    """What the baseline and variability describe: the whole run, or the stretch with the most rate."""
    stretches: tuple["Measures", ...] = ()
    """If the trace may have passed to another heart, the measures of each stretch between the changes."""


class Measurer:
    """Takes beats in time order and rates in time order, interleaved in any way.

    It keeps only the last few beats, two bytes for a rate and six for an epoch: under 1 MB a day.

    Example:
        measurer = Measurer()
        results = engine.push(block)
        measurer.add(results.beats, results.rates)
        print(measurer.measures().stv_ms)
    """

    def __init__(self) -> None:
        self._rates = array("H")
        self._epochs = Epochs()
        self._changes_s: list[float] = []
        self._intervals: defaultdict[int, Intervals] = defaultdict(Intervals)
        self._ectopics: defaultdict[int, EctopicFilter] = defaultdict(EctopicFilter)
        self._follows_gap = True

    def heart_changed(self, time_s: float) -> None:
        """No measure will span this time. Give it before the beats that follow it."""
        insort(self._changes_s, max(time_s, 0.0))

    def add(self, beats: Iterable[Beat] = (), rates: Iterable[Rate] = ()) -> None:
        """Takes the next beats and rates, as `measure` does."""
        for beat in beats:
            if beat.heart != "fetal":
                continue
            stretch = bisect_right(self._changes_s, beat.time_s)
            length_s = beat.interval_s if beat.reliable else None
            if length_s and bisect_right(self._changes_s, beat.time_s - length_s) == stretch:
                for one in self._ectopics[stretch].add(Interval(beat.time_s, length_s, self._follows_gap)):
                    self._intervals[stretch].add(one)
                    self._epochs.add(one)
            self._follows_gap = not length_s
        for rate in rates:
            row = round(rate.time_s / ROW_S)
            while len(self._rates) <= row:
                self._rates.append(0)
            self._rates[row] = round(STEPS_PER_BPM * (rate.fetal_bpm or 0))

    def baseline(self) -> Floats:
        """The baseline in bpm at every row of rates, NaN where there is none or no rate."""
        rates_bpm = self._rates_bpm()
        return np.concatenate([baseline_bpm(rates_bpm[rows]) for rows in self._stretches()])

    def outcome(self, end_s: float = 0.0) -> Outcome:
        """`end_s` is the end of the run, if that is later than its last row of rates."""
        return find_outcome(self._rates_bpm(), end_s)

    def measures(self) -> Measures:
        """The measures so far. More may be added afterwards."""
        intervals, epochs = deepcopy((self._intervals, self._epochs))
        for stretch, ectopics in self._ectopics.items():
            for interval in ectopics.waiting():
                intervals[stretch].add(interval)
                epochs.add(interval)
        rates_bpm, stretches = self._rates_bpm(), self._stretches()
        parts = [_of_stretch(rates_bpm, rows, intervals[n], epochs) for n, rows in enumerate(stretches)]
        if len(parts) == 1:
            return parts[0]
        # A mean over two hearts would hide a flat trace in one. No stretch's episodes may be left out.
        listed = [name for name in _LISTS if any(getattr(part, name) is not None for part in parts)]
        lists: dict[str, Any] = {
            name: tuple(one for part in parts for one in getattr(part, name) or ()) for name in listed
        }
        return replace(
            parts[int(np.argmax([np.isfinite(rates_bpm[rows]).sum() for rows in stretches]))],
            signal_loss_percent=_loss_percent(rates_bpm),
            unassessed_s=sum(part.unassessed_s for part in parts),
            stretches=tuple(parts),
            **lists,
        )

    def _stretches(self) -> list[slice]:
        changes = (min(math.ceil(time_s / ROW_S), len(self._rates)) for time_s in self._changes_s)
        return [slice(*rows) for rows in pairwise([0, *changes, len(self._rates)])]

    def _rates_bpm(self) -> Floats:
        rates_bpm = np.array(self._rates, np.float32) / STEPS_PER_BPM
        rates_bpm[rates_bpm == 0] = np.nan
        return rates_bpm


def _of_stretch(all_bpm: Floats, rows: slice, intervals: Intervals, epochs: Epochs) -> Measures:
    rates_bpm = np.full(rows.stop, np.nan, np.float32)  # from the run's start, so that times are the run's
    rates_bpm[rows] = all_bpm[rows]
    baseline = rates_bpm.copy()
    baseline[rows] = baseline_bpm(all_bpm[rows])
    assessed = np.isfinite(baseline)
    known = bool(assessed.any())
    levels = np.percentile(baseline[assessed], (0, 50, 100)).astype(float).round(2).tolist() if known else []
    too_short = is_provisional(rates_bpm, baseline)
    accelerations, decelerations = find_episodes(rates_bpm, baseline, too_short)
    minutes = set(np.unique(np.flatnonzero(assessed) // ROWS_PER_MINUTE).tolist())
    cuts = (row for row in (rows.start, rows.stop) if row % ROWS_PER_MINUTE and row < len(all_bpm))
    minutes -= {row // ROWS_PER_MINUTE for row in cuts}
    changes = find_changes(baseline)
    slopes_s = [(one.time_s - CHANGE_S, one.time_s + CHANGE_S) for one in changes]
    for start_s, end_s in (*slopes_s, *((fall.start_s, fall.end_s) for fall in decelerations)):
        minutes -= set(range(int(start_s // 60), math.ceil(end_s / 60)))
    variation_ms = epochs.variation_ms(minutes)
    return Measures(
        signal_loss_percent=_loss_percent(rates_bpm[rows]),
        baseline_bpm=levels[1] if known else None,
        baseline_range_bpm=(levels[0], levels[2]) if known else None,
        accelerations=accelerations if known else None,
        decelerations=decelerations if known else None,
        unassessed_s=int(np.count_nonzero(np.isfinite(rates_bpm) & ~assessed)) * ROW_S,
        stv_ms=_rounded(variation_ms.mean() if len(variation_ms) >= MIN_STV_MINUTES else None),
        stv_minutes=len(variation_ms),
        intervals=intervals.count,
        mean_rr_ms=_rounded(intervals.mean_ms),
        sdnn_ms=_rounded(intervals.sdnn_ms),
        rmssd_ms=_rounded(intervals.rmssd_ms),
        pnn50_percent=_rounded(intervals.pnn50_percent),
        ectopic_intervals=intervals.ectopic,
        too_short=too_short,
        baseline_changes=changes,
        unseen_dips=find_unseen_dips(rates_bpm, baseline),
        timing_noise_ms=_rounded(intervals.timing_noise_ms),
        rmssd_is_upper_bound=intervals.rmssd_is_upper_bound,
        span_s=(rows.start * ROW_S, rows.stop * ROW_S),
    )


def _loss_percent(rates_bpm: Floats) -> float | None:
    return _rounded(100 * np.isnan(rates_bpm).mean() if len(rates_bpm) else None)


def measure(beats: Iterable[Beat], rates: Iterable[Rate]) -> Measures:
    """The measures of a whole run.

    Args:
        beats: In time order, with their intervals in seconds. The mother's are ignored.
        rates: In time order, a row every 0.25 s, in bpm.

    Example:
        run = open_run("out/a01")
        print(measure(run.beats(), run.rates()).baseline_bpm)
    """
    measurer = Measurer()
    measurer.add(beats, rates)
    return measurer.measures()


def _rounded(value: float | np.floating | None) -> float | None:
    return None if value is None else round(float(value), 2)
