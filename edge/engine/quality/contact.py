"""What the wearer can do something about: each electrode's contact, and why there is no rate."""

import math

import numpy as np

from edge.dsp.arrays import cut, middle
from edge.engine.history import History
from edge.results import RATE_HZ, Contact, Reason

SPAN = 2 * RATE_HZ
# The mother's QRS over the noise is the one measure of contact that needs no unit.
NOISY_RATIO, CLEAN_RATIO = 2.0, 20.0
GOOD_QUALITY = 0.3
HALF_QRS = 20
QRS_BEATS = 7
MEDIAN_TO_RMS = 1.5  # for Gaussian noise
OFF_SHARE = 0.25  # of the span
THINNING = 5  # the level of noise needs only every fifth sample
AGITATED = 2.5  # times the noise of the quietest recent second
NEAR_GAP = round(1.5 * RATE_HZ)  # a rate needs a few intervals, so a gap explains its absence this far off


def assess_contact(history: History, position: int) -> tuple[Contact, ...]:
    """Each lead over the two seconds before a stream position."""
    stop = position - history.origin
    span = slice(max(0, stop - SPAN), stop)
    qrs = cut(history.leads - history.residual, history.mother.beats[-QRS_BEATS:], HALF_QRS, HALF_QRS, 0)
    heights = middle(np.abs(qrs).max(axis=2).T) if len(qrs) else np.zeros(len(history.leads))
    noises = middle(np.abs(history.residual[:, span]))
    contacts = []
    for height, noise, missing in zip(
        heights.tolist(), noises.tolist(), history.missing[:, span], strict=True
    ):
        ratio = max(height / (MEDIAN_TO_RMS * noise + 1e-30), NOISY_RATIO)
        quality = min(math.log(ratio / NOISY_RATIO, CLEAN_RATIO / NOISY_RATIO), 1.0)
        if np.count_nonzero(missing) > OFF_SHARE * SPAN:
            contacts.append(Contact("off", 0.0))
        else:
            contacts.append(Contact("good" if quality >= GOOD_QUALITY else "noisy", quality))
    return tuple(contacts)


def explain(
    history: History, gaps: list[tuple[int, int]], contact: tuple[Contact, ...], position: float
) -> Reason:
    """Why there is no rate at a stream position, when it is not the mother's pulse."""
    for start, stop in gaps:
        if start - NEAR_GAP <= position < stop + NEAR_GAP:
            lost = history.lost[start - history.origin : stop - history.origin]
            return Reason.LINK_LOST if lost.mean() > 0.5 else Reason.ELECTRODE_OFF
    if position < NEAR_GAP:
        return Reason.LEARNING
    if _agitated(history, round(position)):
        return Reason.MOVEMENT
    if any(lead.state == "off" for lead in contact):
        return Reason.ELECTRODE_OFF
    return Reason.NO_FETAL_SIGNAL if any(lead.state == "good" for lead in contact) else Reason.MOVEMENT


def _agitated(history: History, position: int) -> bool:
    """Whether the noise about a position stands well above its recent level on most leads."""
    seconds = (
        np.abs(history.residual[:, ::THINNING])
        .reshape(len(history.leads), -1, RATE_HZ // THINNING)
        .mean(axis=2)
    )
    quiet = np.where(seconds > 0, seconds, np.inf).min(axis=1)
    at = (position - history.origin) // RATE_HZ
    louder = seconds[:, max(0, at - 1) : at + 2].max(axis=1) > AGITATED * quiet
    return 2 * int(louder.sum()) >= len(louder)
