"""Fit the mother's average beat to each of her beats, and subtract it."""

from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import cut, lay, middle, trimmed_mean
from edge.dsp.sliding import slide
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

TEMPLATE_BEATS = 20
BEFORE_S, AFTER_S = 0.25, 0.45  # P wave to T wave at rest
BEFORE_SHARE, AFTER_SHARE = 0.37, 0.67  # of the interval, when that is less; neighbours' tapers overlap
HALF_QRS = 36  # 72 ms
TAPER = 0.5 - 0.5 * np.cos(np.pi * (np.arange(14) + 0.5) / 14)
# Each way of bending the QRS is expected to move this share of it. Holding the fit to that, against the
# noise around it, keeps it from swallowing a fetal beat that falls on a small maternal one.
BEND = 0.12
NOISE_SPAN = 10.0  # samples over which filtered noise is alike, so that they count as one
MAX_REST_CHANGE = 0.5

QRS_WINDOW = np.concatenate([TAPER, np.ones(2 * HALF_QRS + 1 - 2 * len(TAPER)), TAPER[::-1]])


def _bends() -> Floats:
    """Matrices that turn a QRS into its changes of size, time, width and phase (its Hilbert transform)."""
    offsets = np.arange(-HALF_QRS, HALF_QRS + 1)
    same = np.eye(len(offsets))
    slope = np.gradient(same, axis=0)
    lag = offsets[:, None] - offsets
    hilbert = np.where(lag % 2, 2 / (np.pi * np.where(lag, lag, 1)), 0) * QRS_WINDOW
    return np.stack([same, slope, offsets[:, None] * slope, hilbert]) * QRS_WINDOW[:, None]


BENDS = _bends()
# A level and a slope are fitted along with the bends, so that wander does not bias them, but not subtracted.
WANDER = np.linalg.qr(np.vander(np.arange(-HALF_QRS, HALF_QRS + 1.0), 2))[0].T
_BEYOND_QRS = 1 - QRS_WINDOW
_SAME = np.eye(len(BENDS))


class MaternalTemplate(NamedTuple):
    """Her average beat, and the ridge regression that fits it to one beat."""

    before: int
    """Samples before the R peak."""
    average: Floats
    """Leads × samples."""
    changes: Floats
    """Leads × changes × samples: the bends of the QRS, and last the size of the rest."""
    regression: Floats
    """Leads × samples × changes: from a beat's departure from the average to the amount of each change."""

    @classmethod
    def learn(cls, leads: Floats, beats: Indices) -> "MaternalTemplate":
        """From at least two beats."""
        interval = float(middle(beats[1:] - beats[:-1]))
        shortest = HALF_QRS + len(TAPER)
        before = max(shortest, int(min(BEFORE_S * RATE_HZ, BEFORE_SHARE * interval)))
        after = max(shortest, int(min(AFTER_S * RATE_HZ, AFTER_SHARE * interval)))
        pieces = cut(leads, beats, before, after)
        average = trimmed_mean(pieces[-TEMPLATE_BEATS:])
        departures = _departures(pieces, average)
        energies = middle(np.vecdot(departures, departures)).astype(float)
        noise = NOISE_SPAN / (before + after) * energies + 1e-60

        qrs = slice(before - HALF_QRS, before + HALF_QRS + 1)
        changes, regression = np.zeros((2, len(leads), len(BENDS) + 1, before + after))
        changes[:, :-1, qrs], regression[:, :-1, qrs] = _qrs_regression(average[:, qrs].astype(float), noise)
        changes[:, -1] = _tapered(average)
        rest = changes[:, -1]
        rest[:, qrs] *= _BEYOND_QRS
        regression[:, -1] = rest / (np.vecdot(rest, rest) + noise / BEND**2)[:, None]
        return cls(before, average, changes.astype(leads.dtype), regression.astype(leads.dtype).mT)

    def cancel(self, leads: Floats, beats: Indices) -> Floats:
        """Leads × samples without the beats at the given positions. NaN stays NaN."""
        pieces = cut(leads, beats, self.before, self.average.shape[1] - self.before)
        departures = _departures(pieces, self.average)
        amounts = departures @ self.regression
        amounts[..., -1] = amounts[..., -1].clip(-MAX_REST_CHANGE, MAX_REST_CHANGE)
        opposite = np.matmul(-amounts, self.changes, out=departures)
        opposite -= _tapered(self.average)[:, None]
        residual = leads.copy()
        lay(residual, pieces, beats, self.before)
        return residual

    def swallowed(self, band: Floats) -> Floats:
        """Leads × offsets from her R peak: the share of a shape of length 1, banded, that the fit takes."""
        qrs = slice(self.before - HALF_QRS, self.before + HALF_QRS + 1)
        return (slide(self.changes[:, :-1, qrs], band) * slide(self.regression.mT[:, :-1, qrs], band)).sum(
            axis=1
        )


def cancel_maternal(leads: Floats, beats: Indices) -> Floats:
    """Filtered leads × samples without the maternal beats at the given positions. NaN stays NaN."""
    return MaternalTemplate.learn(leads, beats).cancel(leads, beats) if len(beats) > 1 else leads.copy()


def _departures(pieces: Floats, average: Floats) -> Floats:
    """Leads × beats × samples, in the memory of `pieces`.

    These are a step's largest arrays. Copies would be handed back to the system and faulted in again.
    """
    pieces -= average
    pieces[np.isnan(pieces)] = 0
    return pieces.transpose(1, 0, 2)


def _tapered(average: Floats) -> Floats:
    tapered = average.copy()
    tapered[:, : len(TAPER)] *= TAPER
    tapered[:, -len(TAPER) :] *= TAPER[::-1]
    return tapered


def _qrs_regression(qrs: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The bends of each lead's QRS and the regression on them, both leads × bends × samples."""
    bends = (BENDS @ qrs.T).transpose(2, 0, 1).copy()
    sizes = np.sqrt(np.vecdot(bends, bends))[:, :, None] + 1e-30
    bends *= BEND * sizes[:, :1] / sizes
    level = bends - bends @ WANDER.T @ WANDER
    gram = level @ level.mT + noise[:, None, None] * _SAME
    gram += 1e-9 * gram.trace(axis1=1, axis2=2)[:, None, None] * _SAME
    return bends, np.linalg.inv(gram) @ level
