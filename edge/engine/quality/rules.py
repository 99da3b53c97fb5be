"""Every rule that withholds a fetal rate, whatever the model believes. The first that applies is reported.

To add one, write a function that returns true when the rate must be withheld, and put it in `RULES`.
"""

from collections.abc import Callable
from enum import Enum, auto
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from edge.engine.beats import LIKELY_CONFIDENCE, SEEN_CONFIDENCE, bpm
from edge.engine.quality.coupling import LOCKED_SPREAD, delay_spread
from edge.engine.quality.findings import BEATS_AHEAD, RateCandidate
from edge.engine.quality.guard import MAX_EMPTY
from edge.engine.quality.maternal import MATERNAL_STEADINESS
from edge.engine.timing import WARM_UP
from edge.results import RATE_HZ

MIN_AUDIBILITY = 0.33  # unless her beats are known this well, nothing shows that these are not hers
HALVED_BPM = 55.0  # a pregnant heart is seldom slower, and seldom faster than twice this
BROADEST_HZ = 14.0  # RMS frequency; excerpts of the labour records have over 21
STRAYS, MIN_TIMED = 2, 4  # the first of the beats may be noise, and are left out
LONG_TIMED = 14  # for beats that have been folded already, or have had a rate
TOO_REGULAR = 0.6  # samples RMS from a steady beat
STEP_FLICKER, STEP_JITTER = 0.1, 0.36  # the second is a change of 1.5 % between intervals, as `sqi` scales it
RING_LIKENESS = 0.985  # the beats of the labour records reach 0.978
PAUSE_SHARE, SHORTEST_PAUSE = (
    1.6,
    1.5 * RATE_HZ,
)  # of the usual interval; a block at a usual rate pauses for less
MIN_PAIRED = 0.15  # most intervals must end on beats that were seen, not put where one was due
LIKE_BEAT = 0.4  # the amplitude, beyond what noise explains, from which beats lie between


class Doubt(Enum):
    """What a rule doubts. This decides whether the beats are drawn, and which reason is given."""

    MOTHER = auto()
    """The beats may be hers."""
    PRESENCE = auto()
    """There may be no fetal beats here."""
    DEVICE = auto()
    """The pulses may come from a timer or a footfall."""
    STOP = auto()
    """The beats seem to have ended."""
    COUNT = auto()
    """The beats may well be a fetus's, but some may be missed or false."""


class Rule(NamedTuple):
    name: str
    doubt: Doubt
    why: str
    withholds: Callable[[RateCandidate], bool] = lambda candidate: False


def _locked_to_mother(candidate: RateCandidate) -> bool:
    return candidate.maternal_spread <= LOCKED_SPREAD


def _mother_unheard(candidate: RateCandidate) -> bool:
    return candidate.maternal_audibility < MIN_AUDIBILITY


def _maternal_bigeminy(candidate: RateCandidate) -> bool:
    """The delay between her normal beats and her ectopics may wander too much to show as a lock."""
    maternal = candidate.findings.maternal
    usual = maternal.median_interval(maternal.next_beat(candidate.position))
    if not usual or bpm(usual) >= HALVED_BPM:
        return False
    return abs(candidate.rate.bpm / bpm(usual) - 1) < MATERNAL_STEADINESS


def _locked_to_timer(candidate: RateCandidate) -> bool:
    beats = candidate.recent
    return any(
        delay_spread(beats, timer.positions(beats[0] - timer.period, beats[-1] + timer.period))
        <= LOCKED_SPREAD
        for timer in candidate.findings.history.timers
    )


def _other_twin(candidate: RateCandidate) -> bool:
    findings = candidate.findings
    if findings.twin is None:
        return False
    own, other = findings.likeness, findings.likeness_to_twin
    if own and other and other.same and other.difference < own.difference:
        return True
    # Twins at one rate keep in step for a while too, so a beat that is known to be this twin's may.
    recognised = own and own.same
    return not recognised and delay_spread(candidate.recent, findings.twin.positions) <= LOCKED_SPREAD


def _next_beats_unseen(candidate: RateCandidate) -> bool:
    return candidate.findings.fetal.confidence(candidate.number, 0, BEATS_AHEAD) < SEEN_CONFIDENCE


def _long_pause(candidate: RateCandidate) -> bool:
    fetal = candidate.findings.fetal
    usual = fetal.median_interval(candidate.number) or 0
    return (fetal.interval(candidate.number) or 0) > max(PAUSE_SHARE * usual, SHORTEST_PAUSE)


def _too_regular(candidate: RateCandidate) -> bool:
    """For pulses that begin during a run, until the signal holds enough of them to be folded."""
    findings = candidate.findings
    if findings.well_known:
        return False
    new = findings.history.end > WARM_UP and not (findings.likeness and findings.likeness.same)
    latest = takewhile(lambda peak: peak.confidence > LIKELY_CONFIDENCE, reversed(findings.fetal.peaks[:-1]))
    positions = np.array([peak.position for peak in latest][:-STRAYS], dtype=float)
    if len(positions) < (MIN_TIMED if new else LONG_TIMED):
        return False
    numbers = np.arange(len(positions))
    return bool(np.std(positions - np.polyval(np.polyfit(numbers, positions, 1), numbers)) < TOO_REGULAR)


def _footfall(candidate: RateCandidate) -> bool:
    if candidate.findings.well_known or candidate.rate.irregular:
        return False
    uneven = candidate.check.flicker > STEP_FLICKER or candidate.features.jitter > STEP_JITTER
    return uneven and candidate.findings.ring > RING_LIKENESS


def _beats_between(candidate: RateCandidate) -> bool:
    check = candidate.check
    return max(check.between, check.between_latest, check.between_pauses) >= LIKE_BEAT


NO_INTERVAL = Rule(
    "no_interval",
    Doubt.PRESENCE,
    "No interval can be measured here: there are too few beats, or lost samples may hide one.",
)
LOW_QUALITY = Rule("low_quality", Doubt.COUNT, "The chance that the rate is right is too low.")
HEART_CHANGED = Rule(
    "heart_changed",
    Doubt.PRESENCE,
    "The beats have a new shape and do not carry on from the known heart, so they may be another's.",
)

RULES = (
    NO_INTERVAL,  # without an interval there is no candidate, so the gate applies this one itself
    Rule(
        "locked_to_mother",
        Doubt.MOTHER,
        "The beats keep in step with the mother's, so they may be her pulse, its double or its half.",
        _locked_to_mother,
    ),
    Rule(
        "mother_unheard",
        Doubt.MOTHER,
        "The mother is not heard, so the one heart that is heard may be hers.",
        _mother_unheard,
    ),
    Rule(
        "maternal_bigeminy",
        Doubt.MOTHER,
        "Both hearts are very slow and at one rate, so these may be the mother's ectopic beats.",
        _maternal_bigeminy,
    ),
    Rule(
        "locked_to_timer",
        Doubt.DEVICE,
        "The beats keep in step with a timer, so they may be what is left of its pulses.",
        _locked_to_timer,
    ),
    Rule(
        "other_twin",
        Doubt.PRESENCE,
        "The beats have the other twin's shape or keep in step with its beats, so they may be its own.",
        _other_twin,
    ),
    Rule(
        "new_weights",
        Doubt.PRESENCE,
        "The lead weights were replaced in this second, and new weights can make beats out of noise.",
        lambda candidate: candidate.findings.inference.new_weights,
    ),
    Rule(
        "next_beats_unseen",
        Doubt.STOP,
        "The model did not see the next beats, so the heart may have stopped.",
        _next_beats_unseen,
    ),
    Rule(
        "long_pause",
        Doubt.STOP,
        "The beats pause for too long here, and the rate of those around the pause would hide it.",
        _long_pause,
    ),
    Rule(
        "too_broad",
        Doubt.PRESENCE,
        "The beats are broader than any fetal QRS, as the mother's ventricular ectopics or P waves are.",
        lambda candidate: candidate.findings.qrs_hz < BROADEST_HZ,
    ),
    Rule(
        "nothing_follows",
        Doubt.STOP,
        "The signal holds no beat from here on, so the heart may have stopped.",
        lambda candidate: not candidate.findings.check or candidate.position > candidate.check.last_solid,
    ),
    Rule(
        "too_regular",
        Doubt.DEVICE,
        "These new beats are as regular as a timer's, and have not yet wandered as a heart's do.",
        _too_regular,
    ),
    Rule(
        "footfall",
        Doubt.DEVICE,
        "The pulses ring like a jolt, and change in size and spacing at random, as footfalls do.",
        _footfall,
    ),
    Rule(
        "beats_only_due",
        Doubt.COUNT,
        "Most intervals end on a beat that was only due and not seen, which would double a slow heart.",
        lambda candidate: candidate.features.paired < MIN_PAIRED,
    ),
    Rule(
        "beats_between",
        Doubt.COUNT,
        "Like beats lie between the tracked ones, so a fast heart may be halved or early beats missed.",
        _beats_between,
    ),
    Rule(
        "empty_beats",
        Doubt.COUNT,
        "Several tracked beats have nothing under them, so the pauses of a block may have been filled in.",
        lambda candidate: candidate.check.empty > MAX_EMPTY,
    ),
    LOW_QUALITY,  # the quality is worked out only for a rate that passes all the others
    HEART_CHANGED,  # and this is asked only of a rate that would be shown
)
