"""Step 2, second half: fit the mother's average beat to each of her beats, and subtract it."""

import numpy as np

from edge.engine.spans import cut, lay, middle, trimmed_mean, zero_gaps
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


def cancel_mother(history: Floats, beats: Indices) -> Floats:
    """Filtered leads × samples without the maternal beats at the given positions. NaN stays NaN."""
    residual = history.copy()
    if len(beats) < 2:
        return residual
    interval = float(middle(np.diff(beats)))
    shortest = HALF_QRS + len(TAPER)
    before = max(shortest, int(min(BEFORE_S * RATE_HZ, BEFORE_SHARE * interval)))
    after = max(shortest, int(min(AFTER_S * RATE_HZ, AFTER_SHARE * interval)))
    pieces = cut(history, beats, before, after)
    template = trimmed_mean(pieces[-TEMPLATE_BEATS:]).astype(float)
    departures = zero_gaps(pieces - template).transpose(1, 0, 2)  # leads × beats × samples
    noise = NOISE_SPAN * middle(np.mean(departures**2, axis=2)) + 1e-60

    qrs = slice(before - HALF_QRS, before + HALF_QRS + 1)
    template[:, : len(TAPER)] *= TAPER
    template[:, -len(TAPER) :] *= TAPER[::-1]
    rest = template.copy()
    rest[:, qrs] *= 1 - QRS_WINDOW
    change = departures @ rest[:, :, None] / (np.sum(rest**2, axis=1) + noise / BEND**2)[:, None, None]
    fitted = template[:, None] + np.clip(change, -MAX_REST_CHANGE, MAX_REST_CHANGE) * rest[:, None]
    fitted[:, :, qrs] += _fit_qrs(template[:, qrs], departures[:, :, qrs], noise)
    lay(residual, -fitted.transpose(1, 0, 2), beats, before)
    return residual


def _fit_qrs(template: Floats, departures: Floats, noise: Floats) -> Floats:
    """Ridge regression of each beat's departure from the template on the template's bends."""
    basis = (BENDS @ template.T).transpose(2, 0, 1)  # leads × bends × samples
    sizes = np.linalg.norm(basis, axis=2, keepdims=True) + 1e-30
    basis *= BEND * sizes[:, :1] / sizes
    level = basis - basis @ WANDER.T @ WANDER
    gram = level @ level.transpose(0, 2, 1) + noise[:, None, None] * np.eye(len(BENDS))
    gram += 1e-9 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(len(BENDS))
    amounts = np.linalg.solve(gram, level @ departures.transpose(0, 2, 1))
    return amounts.transpose(0, 2, 1) @ basis
