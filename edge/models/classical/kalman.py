"""The extended Kalman filter and smoother of Sameni et al., on the Gaussian-sum beat model.

The state is the heart's phase and its amplitude. Both are held as departures from what the R peaks and the
model predict: a `shift` in samples, and a `lift`. A sample is then model(phase + shift) + lift + noise.

Departures change slowly, so the filter steps through means of a few samples: two in the QRS, and many outside
it. That makes a loop in Python six times shorter, and the result is still drawn at the full rate.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import middle
from edge.models.classical.gaussians import fit_gaussians
from edge.models.classical.shape import NEXT_BEAT_SHARE, Cycles, Shape
from firmware_bridge.blocks import Floats, Indices

QRS_STEP, REST_STEP = 3, 24  # samples
DECAY = 40.0  # samples in which a departure fades to 1/e
SHIFT_SD = 0.8  # samples; the R peaks are known to about one
WAVE_SD = 0.12  # how much each wave's height varies from beat to beat, as a share of it
LIFT_SD = 0.2  # and the baseline, as a share of the noise
KALMAN_NOISE_SPAN = 6.0  # samples over which filtered noise is alike, so that they count as one
_MAD_TO_SD = 1.48


class Steps(NamedTuple):
    """One entry for each step of the filter."""

    place: list[float]
    """In the model's table."""
    surprise: list[float]
    """The samples' mean departure from the model."""
    noise: list[float]
    """The variance of that mean; infinite in a gap."""
    kept: list[float]
    """The share of the state that outlasts the step before."""
    lift_noise: list[float]


def kalman_estimate(lead: Floats, beats: Indices, shape: Shape, samples: int, smooth: bool) -> Floats:
    """One heart's ECG in the last `samples` of a lead. The filter looks only back; the smoother both ways."""
    # A zero at each end, which every phase beyond the beat reads.
    model = np.pad(fit_gaussians(Cycles.of(lead, beats, shape), shape), 2)
    table, peak = np.arange(len(model)), shape.before + 2
    signal, phase = lead[-samples:], phases(beats - (len(lead) - samples), samples)
    expected, heard = model.take(phase + peak, mode="clip"), signal != 0
    surprise = (signal - expected) * heard
    noise = (_MAD_TO_SD * float(middle(np.abs(surprise[heard])))) ** 2 + 1e-12 if heard.any() else 1.0

    in_qrs = np.abs(phase) < shape.half_qrs
    cell = np.where(in_qrs, phase // QRS_STEP, phase // REST_STEP + np.sign(phase) * len(model))
    starts = np.flatnonzero(np.diff(cell, prepend=cell[0] - 1))
    lengths, counts = np.diff(starts, append=samples), np.add.reduceat(heard, starts, dtype=float)
    times = starts + (lengths - 1) / 2
    places = np.clip(phase[starts] + (lengths - 1) / 2 + peak, 0, len(model) - 1)
    kept = np.exp(-np.diff(times, prepend=-np.inf) / DECAY)
    swing = np.diff(np.interp(places, table, model), prepend=0)
    with np.errstate(divide="ignore"):
        variances = noise * KALMAN_NOISE_SPAN / counts
    lift_noise = (WAVE_SD * swing) ** 2 + LIFT_SD**2 * noise * (1 - kept**2)
    means = np.add.reduceat(surprise, starts) / np.maximum(counts, 1)
    steps = Steps(*(part.tolist() for part in (places, means, variances, kept, lift_noise)))

    shift, lift = (np.interp(np.arange(samples), times, part) for part in track(steps, model, smooth))
    return np.interp(phase + peak + shift, table, model) + lift


def phases(beats: Indices, samples: int) -> Indices:
    """Each sample's time from the R peak of its own beat.

    The paper's phase turns once per interval, which stretches the QRS with every change of rate. A real heart
    takes up the slack between its T wave and the next P wave, and so does this.
    """
    places = np.arange(samples)
    return places - beats[np.searchsorted(beats[1:] - NEXT_BEAT_SHARE * np.diff(beats), places)]


def track(steps: Steps, model: Floats, smooth: bool) -> tuple[list[float], list[float]]:
    """The shift and the lift after each step. The algebra is written out, as numpy is slower at 2 × 2."""
    heights, slopes, last = model.tolist(), np.diff(model, append=0).tolist(), len(model) - 1
    expected = np.interp(steps.place, np.arange(len(model)), model).tolist()
    shift = lift = ss = sl = ll = 0.0  # ss, sl and ll are the covariance
    shifts, lifts, trail = [], [], []
    for place, surprise, noise, kept, lift_noise, height in zip(*steps, expected, strict=True):
        fade = kept * kept
        shift, lift = kept * shift, kept * lift
        ss, sl, ll = fade * ss + (1 - fade) * SHIFT_SD**2, fade * sl, fade * ll + lift_noise
        # Linearised about the predicted phase, which is what makes the filter an extended one.
        at = place + shift
        row = math.floor(at)
        slope, moved = (
            (slopes[row], heights[row] + slopes[row] * (at - row)) if 0 <= row < last else (0.0, 0.0)
        )
        with_shift, with_lift = ss * slope + sl, sl * slope + ll
        weight = 1 / (slope * with_shift + with_lift + noise)
        news = (surprise - (moved - height) - lift) * weight
        shift, lift = shift + with_shift * news, lift + with_lift * news
        shift_gain, lift_gain = with_shift * weight, with_lift * weight
        ss, sl, ll = ss - shift_gain * with_shift, sl - shift_gain * with_lift, ll - lift_gain * with_lift
        shifts.append(shift)
        lifts.append(lift)
        if smooth:
            trail.append((ss, sl, ll, shift_gain, lift_gain, slope, news, kept))

    # The Bryson-Frazier form of the Rauch-Tung-Striebel smoother, which inverts no matrix.
    shift_pull = lift_pull = 0.0
    for step in reversed(range(len(trail))):
        ss, sl, ll, shift_gain, lift_gain, slope, news, kept = trail[step]
        shifts[step] += ss * shift_pull + sl * lift_pull
        lifts[step] += sl * shift_pull + ll * lift_pull
        news -= shift_gain * shift_pull + lift_gain * lift_pull
        shift_pull, lift_pull = kept * (shift_pull + slope * news), kept * (lift_pull + news)
    return shifts, lifts
