"""From a detector's yes or no to the logits that the engine needs.

Running thresholds find as many beats in noise as in a heart. So each peak is weighed by how it stands among
the others, in one logistic regression for all the classical methods.
"""

from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import middle
from edge.models.classical.pan_tompkins import Detection
from edge.models.classical.stored import stored_weights
from edge.models.extractor import WINDOW
from edge.models.kinds import LOGIT_RANGE
from firmware_bridge.blocks import Flags, Floats, Indices

PEAK_FALL = 18  # samples in which a peak falls away, about as a network's does
IN_STEP = 6.0  # samples by which a beat may miss the point halfway between its neighbours
SAME_DELAY = 8  # samples within which two beats follow the mother's alike
NEAR_MOTHER = 25
NEIGHBOURS = 4  # beats to either side
RATIO_LIMIT = 4.0  # natural logarithms of energy


class Cues(NamedTuple):
    bias: float
    accepted: float
    prominence: float
    """Its height over the floor."""
    shorter: float
    taller: float
    """Than the usual beat."""
    likeness: float
    in_step: float
    """Whether it lies one usual interval from a beat, on each side."""
    on_mother: float
    tied: float
    """The share of her other beats that have a beat at the same delay."""
    all_prominence: float
    """This and the next three are means over the beats around it."""
    all_likeness: float
    all_in_step: float
    all_tied: float
    steady: float
    """In step with beats that are in step themselves, as is `echo` with beats that are tied to hers."""
    echo: float
    dropped: float
    """Short among beats that are in step: a ripple where a beat was due."""


CUE_WEIGHTS = Cues(**stored_weights())


def cues(found: Detection, maternal_beats: Indices) -> Floats:
    """Peaks × `Cues`, blind to the unit and the polarity."""
    places, beats = found.places, found.beats

    def ratio(level: float) -> Floats:
        return np.clip(np.log(found.heights / level), -RATIO_LIMIT, RATIO_LIMIT)

    size, prominence = ratio(float(middle(found.heights[found.accepted]))), ratio(found.floor)
    offsets = beats - places[:, None]
    around = np.abs(np.arange(len(beats)) - np.abs(offsets).argmin(axis=1)[:, None]) <= NEIGHBOURS
    in_step = _in_step(offsets, np.diff(beats))
    on_mother, tied = _ties(places, found.accepted, maternal_beats)
    shorter, taller = np.maximum(-size, 0), np.maximum(size, 0)
    own = 1.0, found.accepted, prominence, shorter, taller, found.likeness, in_step, on_mother, tied
    shared = [
        around @ cue[found.accepted] / around.sum(axis=1)
        for cue in (prominence, found.likeness, in_step, tied)
    ]
    *_, all_in_step, all_tied = shared
    joint = in_step * all_in_step, in_step * all_tied, shorter * all_in_step
    return np.stack(np.broadcast_arrays(*own, *shared, *joint), axis=1)


def _in_step(offsets: Indices, intervals: Indices) -> Floats:
    """`offsets` is peaks × beats. The interval is a running median, so that a deceleration stays in step."""
    padded = np.pad(intervals, (3, 2), mode="reflect" if len(intervals) > 3 else "edge")
    usual = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)[:, 2]
    misses = (np.abs(offsets - side * usual).min(axis=1) for side in (-1, 1))
    return np.mean([np.exp(-0.5 * (miss / IN_STEP) ** 2) for miss in misses], axis=0)


def _ties(places: Indices, accepted: Flags, hers: Indices) -> tuple[Flags, Floats]:
    """Whether each peak is on her QRS, and how often her other beats have a beat at the same delay."""
    delays = places - hers[np.abs(places[:, None] - hers).argmin(axis=1)]
    alike = np.count_nonzero(np.abs(delays[:, None] - delays[accepted]) <= SAME_DELAY, axis=1) - accepted
    return np.abs(delays) < NEAR_MOTHER, np.minimum(1, alike / max(1, np.count_nonzero(hers >= 0) - 1))


def logits(places: Indices, cues: Floats) -> Floats:
    """A window of logits, with a peak at each place that falls within it."""
    low, high = LOGIT_RANGE
    inside = (places >= 0) & (places < WINDOW)
    reach = np.arange(-PEAK_FALL, PEAK_FALL + 1)
    tops = np.clip(cues[inside] @ np.array(CUE_WEIGHTS), low, high)[:, None]
    curve = np.full(WINDOW, low)
    spots = np.clip(places[inside, None] + reach, 0, WINDOW - 1)
    np.maximum.at(curve, spots, low + (tops - low) * (1 - (reach / PEAK_FALL) ** 2))
    return curve
