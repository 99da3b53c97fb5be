"""The level that the fetal rate keeps returning to.

A weighted median that favours steady stretches, as in Boudet et al. 2019 (Comput Biol Med 114:103468), then
a local mean of the rates near it. Unlike theirs, it works on 10 s blocks, favours the usual range of
baselines, and applies the ten-minute rule explicitly. The constants were chosen on FHRMA's `train` half.
"""

from dataclasses import dataclass

import numpy as np

from edge.results import ROW_S, USUAL_BPM
from firmware_bridge.blocks import Flags, Floats

BLOCK_ROWS = round(10 / ROW_S)
MIN_BLOCK_ROWS = 10  # fewer rates say little about the block

# Lengths, in blocks that have a rate.
MINUTE = 6
MIN_BASELINE_SPAN = 2 * MINUTE  # by convention, the least from which a baseline is read
LASTING = 10 * MINUTE  # by convention, a change this long is a new baseline, and a shorter one an episode
MEDIAN_WINDOW = 25 * MINUTE  # the median's window, in which the longest episode is a minority
MEAN_REACH = 4 * MINUTE  # how far the local mean reaches each way
MAX_LOST = 20 * MINUTE  # blocks without a rate, after which the baseline starts afresh

AWAY_BPM, BACK_BPM = 15.0, 7.5  # where an excursion from a level starts, and where it ends
BANDS_BPM = (14.0, 12.0, 10.0, 10.0)  # the local mean takes rates this near, in each of its passes
STEADY_BPM = 10.0  # a block counts half if the rate moves this much over it and its neighbours
LOW_BPM = 110.0  # the lowest baseline of the conventional range
HIGH_BPM = 200.0  # the time between two spells above this is no fall
# How much a rate counts as evidence of the baseline. The floor of a deceleration is often the steadiest part
# of a trace, so low rates count little, unless they last.
PRIOR_BPM, PRIOR_WEIGHT = (100, 120, 135, 165), (0.05, 1, 1, 0.35)
CHANGE_BPM = 20.0  # a baseline that has moved this far has changed; a night's drift is less
SETTLED_ROWS = 5 * MINUTE * BLOCK_ROWS  # the new baseline is the median over this much rate


@dataclass(frozen=True)
class BaselineChange:
    time_s: float
    from_bpm: float
    to_bpm: float


def baseline_bpm(rates_bpm: Floats) -> Floats:
    """The baseline at each row of rates; NaN where there is no rate, or too little to read a baseline."""
    blocks, medians = [], []
    for block, row in enumerate(range(0, len(rates_bpm), BLOCK_ROWS)):
        rates = rates_bpm[row : row + BLOCK_ROWS]
        rates = np.sort(rates[np.isfinite(rates)])
        if len(rates) >= MIN_BLOCK_ROWS:
            blocks.append(block)
            medians.append(float(rates[len(rates) // 2]))
    baseline = np.full(len(rates_bpm), np.nan, np.float32)
    breaks = np.flatnonzero(np.diff(blocks) > MAX_LOST) + 1
    for part, bpm in zip(np.split(blocks, breaks), np.split(np.array(medians), breaks), strict=True):
        if len(part) >= MIN_BASELINE_SPAN:
            # A level also holds for the sparse rates after its block, and the first for those just before.
            starts = [max(0, part[0] - 1), *part[1:], part[-1] + 2]
            for start, stop, level in zip(starts, starts[1:], _levels(bpm), strict=False):
                baseline[start * BLOCK_ROWS : stop * BLOCK_ROWS] = level
    baseline[np.isnan(rates_bpm)] = np.nan
    return baseline


def is_provisional(rates_bpm: Floats, baseline: Floats) -> bool:
    """Whether the rate kept near its baseline for under ten minutes, so that it may itself be an episode."""
    return bool(np.count_nonzero(np.abs(rates_bpm - baseline) < AWAY_BPM) < LASTING * BLOCK_ROWS)


def find_changes(baseline: Floats) -> tuple[BaselineChange, ...]:
    """Each time that the baseline is `CHANGE_BPM` from where it last settled, in order of time."""
    rows = np.flatnonzero(np.isfinite(baseline))
    bpm, changes = baseline[rows], []
    place, level = 0, float(bpm[0]) if len(bpm) else 0.0
    while (away := np.abs(bpm[place:] - level) >= CHANGE_BPM).any():
        place += int(away.argmax())
        settled = float(np.median(bpm[place : place + SETTLED_ROWS]))
        if abs(settled - level) >= AWAY_BPM:
            changes.append(BaselineChange(int(rows[place]) * ROW_S, round(level, 1), round(settled, 1)))
            level = settled
        place += SETTLED_ROWS // 2
    return tuple(changes)


def _levels(bpm: Floats) -> Floats:
    """The baseline of each block."""
    around = np.array([np.append(bpm[0], bpm[:-1]), bpm, np.append(bpm[1:], bpm[-1])])
    steadiness = 1 / (1 + (np.ptp(around, axis=0) / STEADY_BPM) ** 2)
    weights = steadiness * np.interp(bpm, PRIOR_BPM, PRIOR_WEIGHT)
    steadiness[_discount_long_falls(bpm, weights)] = 0

    levels: Floats = np.empty(len(bpm))
    for block in range(0, len(bpm), MINUTE):
        start = max(0, min(block + (MINUTE - MEDIAN_WINDOW) // 2, len(bpm) - MEDIAN_WINDOW))
        levels[block : block + MINUTE] = _level(
            bpm[start : start + MEDIAN_WINDOW], weights[start : start + MEDIAN_WINDOW]
        )
    _follow_lasting_changes(bpm, levels)
    for band_bpm in BANDS_BPM:
        levels = _local_mean(bpm, steadiness**2, levels, band_bpm)

    held = np.count_nonzero(np.abs(bpm - levels) < AWAY_BPM)
    may_be_a_fall = np.median(levels) < LOW_BPM and len(bpm) < LASTING
    return levels * np.nan if held < MIN_BASELINE_SPAN or may_be_a_fall else levels


def _level(bpm: Floats, weights: Floats) -> float:
    """The weighted median."""
    order = np.argsort(bpm, kind="stable")
    total = np.cumsum(weights[order])
    return float(bpm[order[np.searchsorted(total, total[-1] / 2)]])


def _return(bpm: Floats, block: int, level: float, step: int) -> int:
    """From a block away from `level`, the first one back at it or past the end, going by `step` of ±1."""
    side = np.sign(bpm[block] - level)
    while 0 <= block < len(bpm) and side * (bpm[block] - level) >= BACK_BPM:
        block += step
    return block


def _discount_long_falls(bpm: Floats, weights: Floats) -> Flags:
    """Marks each fall of two to ten minutes below the level on both sides, and takes away its weight."""
    fallen, start = np.zeros(len(bpm), bool), 0
    while start < len(bpm):
        before = slice(max(0, start - LASTING), start)
        # A run may begin in a fall, which then shows only by the level that follows it.
        known = before if start else slice(min(LASTING, len(bpm) - MIN_BASELINE_SPAN), 2 * LASTING)
        level = _level(bpm[known], weights[known])
        stop = _return(bpm, start, level, 1) if bpm[start] <= level - AWAY_BPM else start
        if stop - start >= LASTING:
            start += LASTING - 1
        elif MIN_BASELINE_SPAN <= stop - start <= len(bpm) - MIN_BASELINE_SPAN:
            sides = [side for side in (before, slice(stop, stop + LASTING)) if len(bpm[side])]
            floor, rim = np.median(bpm[start:stop]), min(_level(bpm[side], weights[side]) for side in sides)
            # If it was not seen to fall and neither level lasts, the more usual one is the baseline.
            likely = start or len(bpm) - stop >= LASTING or abs(rim - USUAL_BPM) < abs(floor - USUAL_BPM)
            if floor + AWAY_BPM <= rim < HIGH_BPM and likely:
                fallen[start:stop] = True
                weights[start:stop] *= 1e-3
                start = stop - 1
        start += 1
    return fallen


def _follow_lasting_changes(bpm: Floats, levels: Floats) -> None:
    """Moves `levels` to the rate wherever that stays away from them for ten minutes."""
    block = 0
    while block < len(bpm):
        if abs(bpm[block] - levels[block]) >= AWAY_BPM:
            start, stop = _return(bpm, block, levels[block], -1) + 1, _return(bpm, block, levels[block], 1)
            if stop - start >= LASTING:
                for inside in range(start, stop):
                    first = max(start, min(inside - LASTING, stop - 2 * LASTING))
                    levels[inside] = np.median(bpm[first : min(stop, first + 2 * LASTING)])
                block = stop - 1
        block += 1


def _local_mean(bpm: Floats, weights: Floats, levels: Floats, band_bpm: float) -> Floats:
    """Moves each level to the mean of the nearby rates within a band about it, so a step stays a step."""
    bpm, weights = np.pad(bpm, MEAN_REACH), np.pad(weights, MEAN_REACH)
    pull, total = np.zeros(len(levels)), np.full(len(levels), 1e-6)
    for shift in range(2 * MEAN_REACH + 1):
        offset_bpm = bpm[shift : shift + len(levels)] - levels
        weight = weights[shift : shift + len(levels)] * (1 - abs(shift - MEAN_REACH) / (MEAN_REACH + 1))
        weight *= np.abs(offset_bpm) < band_bpm
        pull += weight * offset_bpm
        total += weight
    return levels + pull / total
