"""Gathers beats and rates as they come, and gives the measures at any moment."""

import math
from array import array
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from edge.measures.baseline import baseline_bpm, is_provisional
from edge.measures.ectopics import EctopicFilter, Interval
from edge.measures.episodes import Episode, find_episodes
from edge.measures.intervals import Intervals
from edge.measures.short_term import Epochs
from edge.results import ROW_S, Beat, Rate
from firmware_bridge.blocks import Floats

MIN_STV_MINUTES = 3  # one minute's variation swings severalfold from the next
STEPS_PER_BPM = 100  # rates are kept in 16 bits, with 0 for none
ROWS_PER_MINUTE = round(60 / ROW_S)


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
        self._intervals = Intervals()
        self._ectopics = EctopicFilter()
        self._follows_gap = True

    def add(self, beats: Iterable[Beat] = (), rates: Iterable[Rate] = ()) -> None:
        """Takes the next beats and rates, as `measure` does."""
        for beat in beats:
            if beat.heart != "fetal":
                continue
            if beat.reliable and beat.interval_s:
                for interval in self._ectopics.add(Interval(beat.time_s, beat.interval_s, self._follows_gap)):
                    self._intervals.add(interval)
                    self._epochs.add(interval)
            self._follows_gap = not (beat.reliable and beat.interval_s)
        for rate in rates:
            row = round(rate.time_s / ROW_S)
            while len(self._rates) <= row:
                self._rates.append(0)
            self._rates[row] = round(STEPS_PER_BPM * (rate.fetal_bpm or 0))

    def baseline(self) -> Floats:
        """The baseline in bpm at every row of rates, NaN where there is none or no rate."""
        return baseline_bpm(self._rates_bpm())

    def measures(self) -> Measures:
        """The measures so far. More may be added afterwards."""
        intervals, epochs = deepcopy((self._intervals, self._epochs))
        for interval in self._ectopics.waiting():
            intervals.add(interval)
            epochs.add(interval)
        rates_bpm = self._rates_bpm()
        baseline = baseline_bpm(rates_bpm)
        shown = np.isfinite(rates_bpm)
        assessed = np.isfinite(baseline)
        known = bool(assessed.any())
        levels = (
            np.percentile(baseline[assessed], (0, 50, 100)).astype(float).round(2).tolist() if known else []
        )
        too_short = is_provisional(rates_bpm, baseline)
        accelerations, decelerations = find_episodes(rates_bpm, baseline, too_short)
        minutes = set(np.unique(np.flatnonzero(assessed) // ROWS_PER_MINUTE).tolist())
        for episode in decelerations:
            minutes -= set(range(int(episode.start_s // 60), math.ceil(episode.end_s / 60)))
        variation_ms = epochs.variation_ms(minutes)
        return Measures(
            signal_loss_percent=_rounded(100 * (1 - shown.mean()) if len(shown) else None),
            baseline_bpm=levels[1] if known else None,
            baseline_range_bpm=(levels[0], levels[2]) if known else None,
            accelerations=accelerations if known else None,
            decelerations=decelerations if known else None,
            unassessed_s=int(np.count_nonzero(shown & ~assessed)) * ROW_S,
            stv_ms=_rounded(variation_ms.mean() if len(variation_ms) >= MIN_STV_MINUTES else None),
            stv_minutes=len(variation_ms),
            intervals=intervals.count,
            mean_rr_ms=_rounded(intervals.mean_ms),
            sdnn_ms=_rounded(intervals.sdnn_ms),
            rmssd_ms=_rounded(intervals.rmssd_ms),
            pnn50_percent=_rounded(intervals.pnn50_percent),
            ectopic_intervals=intervals.ectopic,
            too_short=too_short,
        )

    def _rates_bpm(self) -> Floats:
        rates_bpm = np.array(self._rates, np.float32) / STEPS_PER_BPM
        rates_bpm[rates_bpm == 0] = np.nan
        return rates_bpm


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
