"""From a fetal waveform to beat logits, for methods that give no mask.

A peak alone proves nothing, since a method can make tidy peaks out of noise. So each sample's envelope is
compared with its surroundings, and a logistic regression, fitted on labelled scenes, weighs the comparisons.
"""

from dataclasses import dataclass

import numpy as np

from edge.models.features import high_pass
from edge.models.kinds import LOGIT_RANGE
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats

CUES = 7
_QRS_KERNEL = np.hanning(round(0.05 * RATE_HZ) | 1)  # about one fetal QRS, so that its lobes make one peak
_QRS_KERNEL /= _QRS_KERNEL.sum()
_SHORTEST_BEAT = RATE_HZ // 4  # 240 bpm
_PARTS = 4  # of a window; at any fetal rate nearly every part holds a beat
_CUE_LIMIT = 4.0  # natural logarithms; keeps silence and pops from swaying the regression
_TINY = 1e-20


@dataclass(frozen=True)
class Evidence:
    """The regression of one method; `training.calibration.fit_evidence` makes it."""

    weights: tuple[float, ...]
    """One for each row of `beat_cues`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", tuple(map(float, self.weights)))
        if len(self.weights) != CUES or not np.isfinite(self.weights).all():
            raise ValueError(f"beat evidence needs {CUES} weights")

    def logits(self, waveform: Floats, residual: Floats) -> Floats:
        """Both are one window of one lead; the residual is the engine's, with the mother cancelled."""
        logits = np.clip(np.array(self.weights) @ beat_cues(waveform, residual), *LOGIT_RANGE)
        # In a gap every ratio is of nothing to nothing, and whatever the waveform holds is invented.
        heard = np.convolve(residual != 0, _QRS_KERNEL, mode="same") > 0
        return np.where(heard & waveform.any(), logits, LOGIT_RANGE[0])


def beat_cues(waveform: Floats, residual: Floats) -> Floats:
    """CUES × samples, blind to the unit and the polarity."""
    found, around = envelope(waveform), envelope(residual)
    peak, noise = typical_peak(found), np.median(around)

    def ratio(above: Floats | float, below: Floats | float) -> Floats:
        return np.clip(np.log((above + _TINY) / (below + _TINY)), -_CUE_LIMIT, _CUE_LIMIT)

    cues = (
        1.0,
        ratio(found, noise),  # how far it stands above the noise
        ratio(found, around),  # how much of what is there the method takes for the fetus
        ratio(found, _highest_nearby(found)),  # whether it is the top of its own peak
        np.abs(ratio(found, peak)),  # a pop is as unlike the other beats as a ripple is
        ratio(peak, noise),  # whether the window as a whole holds beats
        ratio(peak, np.median(found)),  # and whether it is quiet between them
    )
    return np.stack(np.broadcast_arrays(*cues))


def envelope(signal: Floats) -> Floats:
    """The RMS of the fast part over about one fetal QRS."""
    return np.sqrt(np.convolve(high_pass(signal) ** 2, _QRS_KERNEL, mode="same"))


def typical_peak(heights: Floats) -> float:
    return float(np.median([part.max() for part in np.array_split(heights, _PARTS)]))


def _highest_nearby(envelope: Floats) -> Floats:
    """The maximum within half the shortest beat to either side."""
    highest, reach = np.pad(envelope, _SHORTEST_BEAT // 2), 1
    while reach < _SHORTEST_BEAT:
        step = min(reach, _SHORTEST_BEAT - reach)
        highest = np.maximum(highest[:-step], highest[step:])
        reach += step
    return highest
