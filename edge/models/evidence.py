"""From a fetal waveform to beat logits, for methods that give no mask.

A peak alone proves nothing, since a method can make tidy peaks out of noise. So each peak of the waveform's
envelope is compared with its surroundings, and a logistic regression, fitted on labelled scenes, turns the
comparisons into the chance that it is a beat. Each peak then gets the bump that a mask network would draw.
"""

from dataclasses import dataclass

import numpy as np

from edge.models.features import high_pass
from edge.models.kinds import LOGIT_RANGE
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

CUES = 8
SUREST = 0.96  # logit 3.2, which is what a mask network gives a clear beat
QUIET = 0.002  # logit -6.2, which is what it gives between beats
_BUMP_SIGMA = 0.012 * RATE_HZ
_QRS_KERNEL = np.hanning(round(0.05 * RATE_HZ) | 1)  # about one fetal QRS, so that its lobes make one peak
_QRS_KERNEL /= _QRS_KERNEL.sum()
_NEARBY = np.arange(-RATE_HZ // 5, RATE_HZ // 5 + 1)  # no other beat is this near, even at 240 bpm
_PARTS = 4  # of a window; at any fetal rate nearly every part holds a beat
_CUE_LIMIT = 4.0  # natural logarithms; keeps silence and pops from swaying the regression
_TINY = 1e-20


@dataclass(frozen=True)
class Evidence:
    """The regression of one method; `training.calibration.fit_evidence` makes it."""

    weights: tuple[float, ...]
    """One for each cue of `beat_cues`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", tuple(map(float, self.weights)))
        if len(self.weights) != CUES or not np.isfinite(self.weights).all():
            raise ValueError(f"beat evidence needs {CUES} weights")

    def logits(self, waveform: Floats, residual: Floats) -> Floats:
        """Both are one window of one lead; the residual is the engine's, with the mother cancelled."""
        peaks, cues = beat_cues(waveform, residual)
        chances = SUREST / (1 + np.exp(-np.clip(np.array(self.weights) @ cues, *LOGIT_RANGE)))
        places = np.clip(peaks[:, None] + _NEARBY, 0, len(waveform) - 1)
        mask = np.full(len(waveform), QUIET)
        np.maximum.at(mask, places, chances[:, None] * np.exp(-0.5 * (_NEARBY / _BUMP_SIGMA) ** 2))
        return np.log(mask / (1 - mask))


def beat_cues(waveform: Floats, residual: Floats) -> tuple[Indices, Floats]:
    """The peaks, and their cues as CUES × peaks. Neither unit nor polarity matters."""
    found, around = envelope(waveform), envelope(residual)
    peaks = 1 + np.flatnonzero((found[1:-1] > found[:-2]) & (found[1:-1] >= found[2:]))
    peaks = peaks[residual[peaks] != 0]  # in a gap, whatever the waveform holds is invented
    heights, typical = found[peaks], typical_peak(found)
    noise = float(np.median(around[residual != 0])) if len(peaks) else 0.0

    def ratio(above: Floats | float, below: Floats | float) -> Floats:
        return np.clip(np.log((above + _TINY) / (below + _TINY)), -_CUE_LIMIT, _CUE_LIMIT)

    neighbours = found[np.clip(peaks[:, None] + _NEARBY, 0, len(found) - 1)]
    cues = (
        np.ones(len(peaks)),
        ratio(heights, noise),  # how far it stands above the noise
        ratio(heights, around[peaks]),  # how much of what is there the method takes for the fetus
        ratio(heights, neighbours.max(axis=1)),  # whether a higher peak is too near for both to be beats
        heights >= neighbours.max(axis=1),
        np.abs(ratio(heights, typical)),  # a pop is as unlike the other beats as a ripple is
        ratio(typical, noise),  # whether the window as a whole holds beats
        ratio(typical, float(np.median(found))),  # and whether it is quiet between them
    )
    return peaks, np.stack(np.broadcast_arrays(*cues))


def envelope(signal: Floats) -> Floats:
    """The RMS of the fast part over about one fetal QRS."""
    return np.sqrt(np.convolve(high_pass(signal) ** 2, _QRS_KERNEL, mode="same"))


def typical_peak(heights: Floats) -> float:
    return float(np.median([part.max() for part in np.array_split(heights, _PARTS)]))
