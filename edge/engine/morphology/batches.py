"""The mean of ten seconds of fetal beats is a batch. Batches of like shape and rate pool into an average."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import cut, lay, middle, vertex
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats, Indices

R_INDEX, AFTER_R = round(0.36 * RATE_HZ), round(0.6 * RATE_HZ)  # a long PR and a long QT, at a slow rate
SAMPLE_MS = 1000 / RATE_HZ
QRS = slice(R_INDEX - 25, R_INDEX + 26)
MIN_BEATS = 6
LIKE_RATE = 0.1  # the share by which intervals may differ
ODD_BEAT = 4.0  # times the usual energy of a QRS's departure from the mean
LIKE_SHAPE = 0.85  # the correlation of the QRS's slopes, over all leads
MAX_REALIGNING = 15  # samples: the tracker may move to another peak of the QRS
MIN_SPREAD = 3.0  # the batches over which a lead's weight must be spread, for its noise to be known
# Samples within 36 ms of another heart's R peak are left out, and those up to 56 ms count for less.
_OTHER_QRS = np.clip((28 - np.abs(np.arange(-28, 29))) / 10, 0, 1)


class BeatBatch(NamedTuple):
    start_s: float
    stop_s: float
    beats: int
    rr_ms: float
    mean: Floats
    weights: Floats
    """Leads × samples, as is `mean`: one over its variance, and zero where nothing was seen."""
    low_db: Floats
    """From `wide_band`."""
    unfiltered: Flags
    """The leads whose offset or drift proves that they passed no high-pass filter."""

    def aligned(self, earlier: Sequence["BeatBatch"]) -> "BeatBatch | None":
        """Moved to lie on those batches; None if its rate or its shape is not theirs."""
        if not earlier:
            return self
        if abs(self.rr_ms * len(earlier) / sum(batch.rr_ms for batch in earlier) - 1) > LIKE_RATE:
            return None
        weights = np.array([batch.weights[:, QRS] for batch in earlier])
        usual = _mean(np.array([batch.mean[:, QRS] for batch in earlier]), weights)
        scale = np.sqrt(np.minimum(weights.mean(axis=(0, 2)), self.weights[:, QRS].mean(axis=1)))[:, None]
        usual = _slopes(usual * scale)
        shifts = np.arange(-MAX_REALIGNING, MAX_REALIGNING + 1)
        own = _slopes(cut(self.mean * scale, QRS.start + shifts, 0, QRS.stop - QRS.start))
        likeness = (own * usual).sum(axis=(1, 2)) / np.sqrt(
            (own**2).sum(axis=(1, 2)) * (usual**2).sum() + 1e-30
        )
        best = likeness[1:-1].argmax(keepdims=True) + 1
        if likeness[best] < LIKE_SHAPE:
            return None
        places = np.arange(R_INDEX + AFTER_R) + vertex(likeness, best) - MAX_REALIGNING
        return self._replace(mean=read_at(self.mean, places), weights=read_at(self.weights, places))


def mean_beat(
    leads: Floats, missing: Flags, others: Indices, beats: Floats, intervals_ms: Floats
) -> tuple[int, float, Floats, Floats] | None:
    """A batch's `beats`, `rr_ms`, `mean` and `weights`. A noisy beat counts for less, and an odd one not.

    `beats` lie between samples, `intervals_ms` are those before and after each, and `others` are the beats of
    other hearts.
    """
    like = (np.abs(intervals_ms / middle(intervals_ms[:, 0]) - 1) < LIKE_RATE).all(axis=1)
    beats, intervals_ms = beats[like], intervals_ms[like, 0]
    if len(beats) < MIN_BEATS:
        return None
    covered, whole = np.zeros(leads.shape[1], np.float32), beats.astype(int)
    lay(covered, np.broadcast_to(_OTHER_QRS, (len(others), len(_OTHER_QRS))), others, len(_OTHER_QRS) // 2)
    weights = cut(~missing * (1 - covered).clip(0), whole, R_INDEX, AFTER_R, 0)
    wider = cut(leads, whole, R_INDEX, AFTER_R + 1, 0)
    pieces = wider[..., :-1] + (beats - whole).astype(np.float32)[:, None, None] * np.diff(wider)

    departures = pieces - _mean(pieces, weights)
    seen = departures * weights
    variances = np.vecdot(seen, departures) / (weights.sum(axis=2) + 1e-9)
    energies = (_slopes(seen[..., QRS]) ** 2).sum(axis=2)
    oddness = (energies / (middle(energies.T) + 1e-30)).sum(axis=1)
    like = oddness <= ODD_BEAT * middle(oddness)
    # A lead seen in under half of the beats has no usual variance, and is left out.
    usual = middle(variances.T)
    weights *= (like[:, None] * (usual > 0) / (np.maximum(variances, usual) + 1e-30))[..., None]
    return int(like.sum()), float(intervals_ms[like].mean()), _mean(pieces, weights), weights.sum(axis=0)


class Pool(NamedTuple):
    rr_ms: float
    live: Flags
    """The leads that the rest is about."""
    means: Floats
    """Averages × leads × samples: of all the batches, and then of three pairs of independent halves."""
    errors: Floats
    """Batches × leads × samples, whose squares add up to the variance of the first mean."""

    @classmethod
    def of(cls, batches: Sequence[BeatBatch]) -> "Pool":
        weights = np.array([batch.weights for batch in batches], float)
        totals = weights.sum(axis=2)
        live = totals.sum(axis=0) ** 2 > MIN_SPREAD * (totals**2).sum(axis=0)
        means, weights = np.array([batch.mean[live] for batch in batches], float), weights[:, live]
        order = np.arange(len(batches))
        sides = [order % 2, order // 2 % 2, (order + 1) // 2 % 2]
        members = np.array([order >= 0, *(side == half for side in sides for half in (0, 1))], float)
        pooled = np.tensordot(members, weights * means, 1) / (np.tensordot(members, weights, 1) + 1e-300)
        shares = weights / (weights.sum(axis=0) + 1e-300)
        errors = shares * (means - pooled[0]) / np.sqrt((1 - shares).clip(1e-6))
        rr_ms = np.average([batch.rr_ms for batch in batches], weights=[batch.beats for batch in batches])
        return cls(float(rr_ms), live, pooled, errors - errors.mean(axis=2, keepdims=True))


def read_at(signal: Floats, places: Floats) -> Floats:
    """Between the samples of the last axis, and as at its ends beyond them."""
    places = places.clip(0, signal.shape[-1] - 1.001)
    whole = places.astype(int)
    return signal[..., whole] * (whole + 1 - places) + signal[..., whole + 1] * (places - whole)


def _slopes(signal: Floats) -> Floats:
    return signal[..., 3:] - signal[..., :-3]


def _mean(pieces: Floats, weights: Floats) -> Floats:
    return np.einsum("ijk,ijk->jk", pieces, weights) / (weights.sum(axis=0) + 1e-30)
