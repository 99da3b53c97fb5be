"""What a median hides: how low the rate went, for how long, and how it ended."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.measures.episodes import AT_BASELINE_BPM, MAX_BRIDGED_S
from edge.results import ROW_S
from firmware_bridge.blocks import Floats

LOW_BPM, HIGH_BPM = 110, 160  # the conventional range of a fetal baseline
SUSTAINED_S = 5.0  # about ten beats, so that no misplaced beat sets the lowest rate
MIN_SEEN_S = 2.0  # of that time: signal is often lost at the bottom of a fall

MIN_DIP_BPM = 10.0  # under the baseline: less than a deceleration, since the rest of the fall was not seen
MIN_GAP_S = 3.0  # a rate cannot fall much further and come back in less
NEAR_LOWEST_BPM = 5.0  # a gap whose edge is this near the lowest rate seen may hold a lower one
LEVEL_PERCENTILE = 75  # stands in for a baseline that could not be read, above most of a fall


@dataclass(frozen=True)
class Outcome:
    """The figures that are None are so when there was never a rate."""

    lowest_bpm: float | None = None
    """The lowest rate that was not seen to be exceeded for `SUSTAINED_S`, or the last rate if lower."""
    lowest_at_s: float | None = None
    last_bpm: float | None = None
    last_before_end_s: float | None = None
    under_110_s: float | None = None
    over_160_s: float | None = None


@dataclass(frozen=True)
class UnseenDip:
    """A gap at the bottom of a fall. The rate may have been lower there than any that was seen."""

    start_s: float
    duration_s: float
    """Both are the gap's."""
    lowest_seen_bpm: float
    ends_in_silence: bool
    """No recovery was seen: the run ended, or the next rate came over a minute later and was not low."""


def find_outcome(rates_bpm: Floats, end_s: float) -> Outcome:
    shown = np.flatnonzero(np.isfinite(rates_bpm))
    if not len(shown):
        return Outcome()
    rows, last = round(SUSTAINED_S / ROW_S), int(shown[-1])
    ahead = sliding_window_view(np.pad(rates_bpm, (0, rows - 1), constant_values=np.nan), rows)
    seen_s = ROW_S * (np.searchsorted(shown, shown + rows) - np.arange(len(shown)))
    starts = np.append(shown[seen_s >= MIN_SEEN_S], last)
    held_bpm = np.fmax.reduce(ahead, axis=1)[starts]
    return Outcome(
        lowest_bpm=round(float(held_bpm.min()), 1),
        lowest_at_s=int(starts[held_bpm.argmin()]) * ROW_S,
        last_bpm=round(float(rates_bpm[last]), 1),
        last_before_end_s=round(max(end_s, (len(rates_bpm) - 1) * ROW_S) - last * ROW_S, 1),
        under_110_s=int(np.count_nonzero(rates_bpm < LOW_BPM)) * ROW_S,
        over_160_s=int(np.count_nonzero(rates_bpm > HIGH_BPM)) * ROW_S,
    )


def find_unseen_dips(rates_bpm: Floats, baseline_bpm: Floats) -> tuple[UnseenDip, ...]:
    """At most one for each time that the rate is under its baseline: the longest gap at its bottom."""
    shown, known = np.flatnonzero(np.isfinite(rates_bpm)), np.flatnonzero(np.isfinite(baseline_bpm))
    if not len(shown):
        return ()
    bpm = rates_bpm[shown]
    level = (
        np.interp(shown, known, baseline_bpm[known]) if len(known) else np.percentile(bpm, LEVEL_PERCENTILE)
    )
    depth_bpm = level - bpm
    gap_after_s = ROW_S * (np.diff(shown, append=len(rates_bpm)) - 1)
    under = np.flatnonzero(depth_bpm > AT_BASELINE_BPM)
    dips = {}
    for dip in np.split(under, np.flatnonzero(np.diff(under) > 1) + 1):
        if depth_bpm[dip].max(initial=0) < MIN_DIP_BPM:
            continue
        lowest_bpm = round(float(bpm[dip].min()), 1)
        bottom = dip[bpm[dip] <= lowest_bpm + NEAR_LOWEST_BPM]
        edges = np.union1d(bottom, bottom[bottom > 0] - 1)
        edge = int(edges[gap_after_s[edges].argmax()])
        if (gap_s := float(gap_after_s[edge])) >= MIN_GAP_S and edge not in dips:
            silence = edge == int(dip[-1]) and (gap_s > MAX_BRIDGED_S or edge == len(shown) - 1)
            dips[edge] = UnseenDip(int(shown[edge] + 1) * ROW_S, gap_s, lowest_bpm, silence)
    return tuple(dips.values())
