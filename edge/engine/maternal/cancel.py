"""Fit the mother's average beat to each of her beats, and subtract it."""

import numpy as np

from edge.dsp.arrays import cut, lay, middle, trimmed_mean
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


def cancel_maternal(leads: Floats, beats: Indices) -> Floats:
    """Filtered leads × samples without the maternal beats at the given positions. NaN stays NaN."""
    residual = leads.copy()
    if len(beats) < 2:
        return residual
    interval = float(middle(beats[1:] - beats[:-1]))
    shortest = HALF_QRS + len(TAPER)
    before = max(shortest, int(min(BEFORE_S * RATE_HZ, BEFORE_SHARE * interval)))
    after = max(shortest, int(min(AFTER_S * RATE_HZ, AFTER_SHARE * interval)))
    pieces = cut(leads, beats, before, after)
    template = trimmed_mean(pieces[-TEMPLATE_BEATS:])
    # These are a step's largest arrays. Copies of them would be handed back to the system and faulted in
    # again at every step, so they keep the history's precision and are worked on in place.
    pieces -= template
    pieces[np.isnan(pieces)] = 0
    departures = pieces.transpose(1, 0, 2)  # leads × beats × samples
    noise = NOISE_SPAN / (before + after) * middle(np.vecdot(departures, departures)).astype(float) + 1e-60

    qrs = slice(before - HALF_QRS, before + HALF_QRS + 1)
    template[:, : len(TAPER)] *= TAPER
    template[:, -len(TAPER) :] *= TAPER[::-1]
    rest = template.copy()
    rest[:, qrs] *= _BEYOND_QRS
    change = departures @ rest[:, :, None] / (np.vecdot(rest, rest) + noise / BEND**2)[:, None, None]
    bent = _fit_qrs(template[:, qrs].astype(float), departures[:, :, qrs].astype(float), noise)
    change = change.clip(-MAX_REST_CHANGE, MAX_REST_CHANGE).astype(rest.dtype)
    opposite = np.multiply(change, -rest[:, None], out=departures)
    opposite -= template[:, None]
    opposite[:, :, qrs] -= bent.astype(rest.dtype)
    lay(residual, opposite.transpose(1, 0, 2), beats, before)
    return residual


def _fit_qrs(template: Floats, departures: Floats, noise: Floats) -> Floats:
    """Ridge regression of each beat's departure from the template on the template's bends."""
    basis = (BENDS @ template.T).transpose(2, 0, 1).copy()  # leads × bends × samples
    sizes = np.sqrt(np.vecdot(basis, basis))[:, :, None] + 1e-30
    basis *= BEND * sizes[:, :1] / sizes
    level = basis - basis @ WANDER.T @ WANDER
    gram = level @ level.mT + noise[:, None, None] * _SAME
    gram += 1e-9 * gram.trace(axis1=1, axis2=2)[:, None, None] * _SAME
    return np.linalg.solve(gram, level @ departures.mT).mT @ basis
