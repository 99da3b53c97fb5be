"""How well each electrode touches the skin."""

import math
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import MEDIAN_TO_SIGMA, cut, middle
from edge.engine.maternal.history import History
from edge.engine.timing import LOOK_AHEAD
from edge.results import RATE_HZ, Contact
from firmware_bridge.blocks import Floats

CONTACT_SPAN = 2 * RATE_HZ
# The mother's QRS over the noise is the one measure of contact that needs no unit.
NOISY_RATIO, CLEAN_RATIO = 2.0, 20.0
GOOD_QUALITY = 0.3
PEAK_REACH = 20
QRS_BEATS = 7
OFF_SHARE = 0.25  # of the span


class LeadLevels(NamedTuple):
    maternal: Floats
    """The height of her QRS on each lead."""
    noise: Floats
    """RMS."""


def assess_contact(history: History, position: int) -> tuple[LeadLevels, tuple[Contact, ...]]:
    """Each lead over the two seconds before a stream position."""
    stop = position - history.origin
    span = slice(max(0, stop - CONTACT_SPAN), stop)
    qrs = cut(history.leads - history.residual, history.mother.beats[-QRS_BEATS:], PEAK_REACH, PEAK_REACH, 0)
    heights = middle(np.abs(qrs).max(axis=2).T) if len(qrs) else np.zeros(len(history.leads))
    noises = MEDIAN_TO_SIGMA * middle(np.abs(history.residual[:, span]))
    contacts = []
    for height, noise, missing in zip(
        heights.tolist(), noises.tolist(), history.missing[:, span], strict=True
    ):
        ratio = max(height / (noise + 1e-30), NOISY_RATIO)
        quality = min(math.log(ratio / NOISY_RATIO, CLEAN_RATIO / NOISY_RATIO), 1.0)
        if np.count_nonzero(missing) > OFF_SHARE * CONTACT_SPAN:
            contacts.append(Contact("off", 0.0))
        else:
            contacts.append(Contact("good" if quality >= GOOD_QUALITY else "noisy", quality))
    return LeadLevels(heights, noises), tuple(contacts)


def has_changed(history: History, contact: tuple[Contact, ...]) -> bool:
    """Whether a lead may have come off, or come back, since `contact` was assessed."""
    holes = history.missing[:, -CONTACT_SPAN - LOOK_AHEAD :]
    return bool(np.count_nonzero(holes)) or any(lead.state == "off" for lead in contact)
