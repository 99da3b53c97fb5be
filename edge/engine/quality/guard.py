"""The tracked beats checked against the signal itself, whatever the model believes.

A model that expects a normal rhythm leaves out every other beat of a tachycardia, and fills in the beats that
a block drops. A matched filter expects nothing: it shows like beats between the tracked ones, and tracked
beats with nothing under them. Amplitudes here are shares of the averaged beat's.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import MEDIAN_TO_SIGMA, cut, middle, weighted_median
from edge.dsp.sliding import banded, slide
from edge.engine.beats import BeatSeries
from edge.engine.maternal.history import History
from edge.engine.tracking.evidence import UNDER_MATERNAL
from edge.engine.tracking.template import TEMPLATE_REACH, unit_shape
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

CHECKED_SPAN = 13 * RATE_HZ
LATEST = round(3.5 * RATE_HZ)  # checked on its own too, so that a change of rhythm is caught as it happens
RECENT = 6 * RATE_HZ  # what a mean rate is taken over
MIN_CHECKED = 3
AMPLITUDE_RANGE = (-0.5, 1.5)  # keeps an artefact from swaying a mean
OWN_REACH = 30  # samples within which the filter still answers to a tracked beat
PHASES = np.linspace(0.15, 0.85, 71)  # of each interval, where other beats are looked for
JITTER = np.arange(-2, 3)  # samples by which such a beat may miss its phase
LONG_INTERVAL = 1.3  # times the shortest usual interval
PERIODS = (2, 3, 4, 5, 6)  # of blocks, in beats
NOISE_BIAS, NOISE_PEAK = 0.6, 2.5  # standard deviations: what noise adds to every phase, and to the highest
LONE_SHARE = 0.33  # for which a single interval counts, since it may hold an artefact
EMPTY, EMPTY_SIGMAS = 0.35, 3.0  # a beat is empty under this amplitude, if noise cannot explain that
SOLID = 0.45  # and over this, it shows that the heart still beats
WIDE_ENERGY = 0.5  # of the usual beat's: with more, something is there, if of another shape
MAX_EMPTY = 0.14  # the share of beats that may be empty
HALF_BEAT = (0.25, 0.75)  # amplitudes over which something goes from no beat to a whole one
_QRS_BOX = banded(np.ones(2 * TEMPLATE_REACH + 1))


class SignalCheck(NamedTuple):
    noise: float = 1.0
    """The standard deviation of the matched filter between the beats."""
    between: float = 0.0
    """The tallest thing that recurs at one phase of the intervals, less what noise explains."""
    between_latest: float = 0.0
    between_pauses: float = 0.0
    """The same in the latest intervals, and in the long ones."""
    leftover: float = 0.0
    """The largest thing of any shape in a usual interval: a wide ectopic that was missed shows here."""
    leftover_pauses: float = 0.0
    """The same in the worst of the recent long intervals."""
    weakest_phase: float = 1.0
    """1, less how far every second, third or so beat falls short of the rest, beyond what noise explains."""
    least_sure_phase: float = 1.0
    """The same for their confidence."""
    pauses: float = 0.0
    """The share of intervals that are long."""
    weakest_latest: float = 1.0
    """The lowest amplitude among the latest beats."""
    spread: float = 0.0
    """The standard deviation of the amplitudes."""
    empty: float = 0.0
    """The share of beats with nothing under them."""
    under_maternal: float = 0.0
    """The share of beats that fall on the mother's QRS."""
    surplus: float = 0.0
    """How many of the recent beats may be false, by their amplitude, for each that there is."""
    shortfall: float = 0.0
    """And how many may have been missed in the recent pauses. These two are the error of a mean rate."""
    flicker: float = 0.0
    """How much the amplitude changes from one beat to the next, beyond what noise explains."""
    last_solid: float = 0.0
    """The stream position of the last beat that has something under it."""


def check_signal(history: History, whitened: Floats, fetal: BeatSeries) -> SignalCheck | None:
    """`whitened` is the one lead that the model saw, over all of `history`. None without beats to check."""
    fast = whitened[-CHECKED_SPAN:]
    origin = history.end - len(fast)
    numbers = range(
        fetal.next_beat(origin + TEMPLATE_REACH), fetal.next_beat(history.end - TEMPLATE_REACH - 1)
    )
    if len(numbers) < MIN_CHECKED:
        return None
    beats = np.array([round(fetal.positions[number]) - origin for number in numbers])
    pieces = cut(fast[None], beats, TEMPLATE_REACH, TEMPLATE_REACH + 1)[:, 0]
    weights = np.array(fetal.confidences[numbers.start : numbers.stop]) + 1e-3
    matched = slide(fast, banded(weights @ unit_shape(pieces)))
    usual = weighted_median(matched[beats], weights)
    if usual <= 0:
        return None
    matched = (matched / usual).clip(*AMPLITUDE_RANGE)
    amplitudes = matched[beats]

    free = fast != 0
    free[(beats[:, None] + np.arange(-OWN_REACH, OWN_REACH + 1)).clip(0, len(fast) - 1)] = False
    noise = MEDIAN_TO_SIGMA * float(middle(np.abs(matched[free]))) if free.any() else 1.0
    maternal = history.mother.beats + (history.origin - origin)
    exposed = np.abs(beats[:, None] - maternal).min(axis=1, initial=CHECKED_SPAN) > UNDER_MATERNAL
    energies = np.vecdot(pieces, pieces)
    counted = exposed & ((amplitudes > EMPTY) | (energies < WIDE_ENERGY * weighted_median(energies, weights)))
    empty = counted & (amplitudes < min(EMPTY, 1 - EMPTY_SIGMAS * noise))
    latest = beats > len(fast) - LATEST

    intervals = beats[1:] - beats[:-1]
    whole = np.array([fetal.interval(number) is not None for number in numbers[1:]])
    pauses = intervals > LONG_INTERVAL * np.sort(intervals)[len(intervals) // 4]
    # A pause takes up the slots of the beats that it lacks, so that a block keeps its phase.
    slots = np.append(0, np.maximum(np.round(intervals / middle(intervals)), 1).astype(int).cumsum())
    phased = (beats[:-1, None] + PHASES * intervals[:, None]).astype(int)
    profiles = np.maximum.reduce((matched * free).take(phased + JITTER[:, None, None], mode="clip"))
    power = np.sqrt(slide(fast * fast, _QRS_BOX) * free / (weighted_median(energies, weights) + 1e-60))
    leftovers = np.minimum(np.maximum.reduceat(power, beats)[:-1], AMPLITUDE_RANGE[1])
    recent = beats[1:] > len(fast) - RECENT
    counted_recent = max(int(recent.sum()), 1)
    return SignalCheck(
        surplus=float((1 - _as_beats(amplitudes[1:][recent])).sum()) / counted_recent,
        shortfall=float(_as_beats(profiles[pauses & recent].max(axis=1)).sum()) / counted_recent,
        leftover=float(middle(leftovers)),
        leftover_pauses=float(leftovers[pauses & recent].max(initial=0)),
        noise=noise,
        between=_tallest(profiles[whole], noise),
        between_latest=_tallest(profiles[whole & latest[1:]], noise),
        between_pauses=_tallest(profiles[whole & pauses], noise),
        weakest_phase=_weakest_phase(amplitudes[exposed], slots[exposed], noise),
        least_sure_phase=_weakest_phase(weights, slots, float(weights.std())),
        pauses=float(pauses.mean()),
        weakest_latest=float(amplitudes[counted & latest].min(initial=1.0)),
        spread=float(amplitudes.std()),
        empty=max(int(empty.sum()) - 1, 0) / len(beats) + int(empty[latest].sum() > 1) * MAX_EMPTY,
        under_maternal=1 - float(exposed.mean()),
        flicker=_flicker(amplitudes[exposed], noise),
        last_solid=fetal.positions[numbers[np.flatnonzero(amplitudes > SOLID)[-1]]],
    )


def _flicker(amplitudes: Floats, noise: float) -> float:
    """Breathing changes a heart's size too, but only a little from one beat to the next."""
    changes = np.minimum(np.abs(np.diff(amplitudes)), 1)
    return math.sqrt(max(float(changes @ changes) / (2 * len(changes) or 1) - noise * noise, 0))


def _as_beats(amplitudes: Floats) -> Floats:
    return np.interp(amplitudes, HALF_BEAT, (0, 1))


def _tallest(profiles: Floats, noise: float) -> float:
    """Of the mean of intervals × phases."""
    if not len(profiles):
        return 0.0
    tallest = float(profiles.mean(axis=0).max()) - noise * (
        NOISE_BIAS + NOISE_PEAK / math.sqrt(len(profiles))
    )
    return max(tallest if len(profiles) > 1 else LONE_SHARE * min(tallest, 1), -1.0)


def _weakest_phase(values: Floats, slots: Indices, noise: float) -> float:
    weakest, level = 1.0, float(values.sum()) / (len(values) or 1)
    for period in PERIODS:
        counts = np.bincount(slots % period, minlength=period)
        sums = np.bincount(slots % period, values, period)
        for count, total in zip(counts.tolist(), sums.tolist(), strict=True):
            if count > 1:
                weakest = min(weakest, 1 - level + total / count + noise / math.sqrt(count))
    return weakest
