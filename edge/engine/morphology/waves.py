"""The P and T waves of an average, found by fitting a bump to each between one QRS and the next.

A slope or a threshold would be lost in the noise: these waves are a microvolt or two. The fit weighs leads
and frequencies by their noise, and gives each lead its own size of bump, lean and step in the baseline.
"""

from typing import NamedTuple

import numpy as np

from edge.engine.morphology.batches import QRS, R_INDEX, SAMPLE_MS, Pool, read_at
from firmware_bridge.blocks import Floats

BIN = 3  # samples
SPLIT, SPLIT_MS = 0.65, 280  # P peaks after this share of the cycle, and within about this of its end
SHRINKAGE = 0.2  # of the noise's covariance, so that no lead is cancelled against another too finely
SHAPE_ERROR = 0.008  # of the QRS: no wave is more like its model than this, however low the noise
RIDGE = np.diag([1e-9, 0.3, 0.3])  # the lean and the step are expected to be small beside the bump
WIDTH_SPREAD = 0.3  # of the logarithm of a wave's width about the usual one


class _Kind(NamedTuple):
    widths_ms: Floats
    """The standard deviations of the bumps that are tried."""
    usual_ms: float
    rise: float
    """How much slower it rises than it falls."""
    edge: tuple[float, float]
    """The cardiologists' mark lies this many widths, plus this many ms, after the peak."""


_P = _Kind(np.geomspace(7, 28, 6), 13, 1.0, (-0.5, -28.0))
_T = _Kind(np.geomspace(9, 55, 8), 22, 1.5, (1.5, 22.0))


class Wave(NamedTuple):
    edges_ms: Floats
    """The start of P or the end of T in each of the pool's means, after the R peak that opens the cycle."""
    doubt_ms: float
    """The standard deviation of the first, over all the bumps that fit."""
    peak_ms: float
    width_ms: float
    cramped: bool
    """The best bump lies at an end of where one is looked for."""
    clarity: float
    """Its size in standard errors."""
    size: float
    """As a share of the QRS."""


def whitener(errors: Floats) -> Floats:
    """The leads × leads matrix after which batches × leads × samples of error are independent and alike."""
    covariance = np.tensordot(errors, errors, ((0, 2), (0, 2))) / errors.shape[2]
    return np.linalg.inv(np.linalg.cholesky(covariance + np.diag(SHRINKAGE * covariance.diagonal() + 1e-60)))


def find_waves(pool: Pool, onset_ms: float, end_ms: float) -> tuple[Wave, Wave, float]:
    """P and T, given the QRS's edges; and how far the line between them tilts in 100 ms, over their size."""
    rr_ms, split_ms = pool.rr_ms, max(SPLIT * pool.rr_ms, pool.rr_ms - SPLIT_MS)
    first_ms, last_ms = end_ms + 10, rr_ms + onset_ms - 4
    fine_ms = first_ms + np.arange((last_ms - first_ms) // (BIN * SAMPLE_MS) * BIN) * SAMPLE_MS
    late = np.clip((fine_ms - split_ms) / 60 + 0.5, 0, 1)

    def cycle(signal: Floats) -> Floats:
        """T keeps time with the QRS before it, and P with the one after."""
        after, before = (read_at(signal, R_INDEX + at_ms / SAMPLE_MS) for at_ms in (fine_ms, fine_ms - rr_ms))
        return (after + late * (before - after)).reshape(*signal.shape[:2], -1, BIN).mean(axis=3)

    times_ms, errors = fine_ms.reshape(-1, BIN).mean(axis=1), cycle(pool.errors)
    mixing = whitener(errors[..., 4:] - errors[..., :-4])  # slopes over 24 ms: the band of P and T
    means = mixing @ cycle(pool.means)
    qrs = float(np.linalg.norm(np.ptp(mixing @ pool.means[0][:, QRS], axis=1)))
    white = _time_whitener(mixing @ errors, SHAPE_ERROR * qrs)
    p_fit = _Fit(_P, times_ms, np.arange(split_ms - 30, last_ms - 20, 4), white)
    t_fit = _Fit(_T, times_ms, np.arange(first_ms + 20, split_ms, 6), white)
    alone = [fit.find(means, fit.best, qrs).clarity for fit in (p_fit, t_fit)]
    if alone[0] < alone[1]:  # the clearer is placed first, and then each with the other taken out
        p_fit.find(means, t_fit.best, qrs)
    t_wave, p_wave = t_fit.find(means, p_fit.best, qrs), p_fit.find(means, t_fit.best, qrs)
    between = (times_ms > t_wave.edges_ms[0]) & (times_ms < p_wave.edges_ms[0])
    if between.sum() < 5:
        return p_wave, t_wave, np.inf
    slopes = np.polyfit(times_ms[between], means[0][:, between].T, 1)[0]
    return p_wave, t_wave, float(100 * np.linalg.norm(slopes) / (qrs * max(p_wave.size, t_wave.size)))


def _time_whitener(errors: Floats, floor: float) -> Floats:
    _, leads, count = errors.shape
    spectra = np.abs(np.fft.rfft(errors - errors.mean(axis=2, keepdims=True), 2 * count)) ** 2
    lags = np.arange(count)
    by_lag = np.fft.irfft(spectra.sum(axis=(0, 1)))[:count] / count * np.exp(-lags / 40)
    by_lag[0] += floor**2
    return np.linalg.inv(np.linalg.cholesky(by_lag[np.abs(lags[:, None] - lags)] / leads)).T


class _Fit:
    """Every bump of one kind, as candidates × (bump, lean, step) × times."""

    def __init__(self, kind: _Kind, times_ms: Floats, peaks_ms: Floats, white: Floats) -> None:
        self._kind, self._white = kind, white
        self._peaks_ms, self._widths_ms = (grid.ravel() for grid in np.meshgrid(peaks_ms, kind.widths_ms))
        away = (times_ms - self._peaks_ms[:, None]) / self._widths_ms[:, None]
        away[away < 0] /= kind.rise
        bump = np.exp(-0.5 * np.minimum(away**2, 60))
        step = np.where(away < 0, 1, bump) if kind is _T else 0.5 + 0.5 * np.tanh(1.25 * away)
        self._shapes = np.stack([bump, away * bump, step], axis=1) @ white
        self.best = self._shapes[0, :0]

    def find(self, means: Floats, other: Floats, qrs: float) -> Wave:
        known = np.linalg.qr(np.vstack([self._white.sum(axis=0), other]).T)[0]
        shapes, rest = (part - part @ known @ known.T for part in (self._shapes, means @ self._white))
        grams = shapes @ shapes.mT
        inverses = np.linalg.inv(grams + grams[:, :1, :1] * RIDGE)
        matches = shapes @ rest.reshape(-1, len(known)).T
        sizes = inverses @ matches
        scores = (matches * sizes).sum(axis=1).reshape(len(shapes), len(means), -1).sum(axis=2).T
        best, leads = int(scores[0].argmax()), means.shape[1]
        self.best = self._shapes[best]
        misfit = max(0.8, ((rest[0] ** 2).sum() - scores[0, best]) / (leads * (len(known) - 7)))

        odds = scores / (4 * misfit)  # half of what the noise alone would allow, as the model is rough
        odds[1:] /= 2
        odds -= 0.5 * (np.log(self._widths_ms / self._kind.usual_ms) / WIDTH_SPREAD) ** 2
        chances = np.exp(odds - odds.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        edges_ms = self._peaks_ms + np.polyval(self._kind.edge, self._widths_ms)
        size = float(np.linalg.norm(sizes[best, 0, :leads]))
        return Wave(
            chances @ edges_ms,
            float(np.sqrt(chances[0] @ (edges_ms - chances[0] @ edges_ms) ** 2)),
            float(chances[0] @ self._peaks_ms),
            float(chances[0] @ self._widths_ms),
            self._peaks_ms[best] in self._peaks_ms[[0, 1, -2, -1]],
            size / np.sqrt(inverses[best, 0, 0] * misfit),
            size / qrs,
        )
