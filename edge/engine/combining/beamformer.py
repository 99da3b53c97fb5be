"""The lead weights that bring out the fetal QRS best: a generalised eigenvector."""

import numpy as np

from edge.dsp.arrays import cut, trimmed_mean
from edge.engine.maternal.history import History
from edge.engine.timing import STEP
from edge.models.extractor import WINDOW
from edge.models.features import SLOW_KERNEL, high_pass
from firmware_bridge.blocks import Floats, Indices

FOCUS_REACH = 16  # 32 ms
COVARIANCE_SPAN = WINDOW - STEP  # the end of the window, whose evidence the tracker takes
MORE_MISSING = 0.06  # a lead with this much more of that missing than the fullest lead is left out
NOISIER = 5.0  # times the noise of the lead on which the fetus is clearest
LOADING = 1e-3  # keeps the weights sane when two leads are nearly the same
_MARGIN = len(SLOW_KERNEL) // 2


class Beamformer:
    """For one window: which leads are usable, and how their noise goes together."""

    def __init__(self, history: History) -> None:
        self._history = history
        holes = (
            np.array([np.count_nonzero(lead) for lead in history.missing[:, -COVARIANCE_SPAN:]])
            / COVARIANCE_SPAN
        )
        fast = high_pass(history.residual[:, -COVARIANCE_SPAN:])
        covariance = fast @ fast.T
        self._sizes = np.sqrt(covariance.diagonal())
        self.usable = np.flatnonzero((holes <= holes.min() + MORE_MISSING) & (self._sizes > 0))
        self._sizes = self._sizes[self.usable]
        correlation = covariance[self.usable[:, None], self.usable] / (self._sizes[:, None] * self._sizes)
        powers, self._components = np.linalg.eigh(correlation)
        self._whitener = self._components / np.sqrt(powers + LOADING)

    def blind_guesses(self) -> list[Floats]:
        """Each usable lead, then each principal component."""
        columns = [*np.eye(len(self.usable)), *self._components.T[::-1]]
        return [self._spread(column) for column in columns]

    def quiet(self, energies: Floats) -> Indices:
        """The leads whose averaged QRS, of these energies, is more than noise. A loose lead's is not."""
        clearest = np.argmax(energies[self.usable] / self._sizes**2)
        return self.usable[self._sizes <= NOISIER * self._sizes[clearest]]

    def fetal_qrs(self, beats: Indices) -> Floats:
        """Leads × samples: the average at the given stream positions, high-passed."""
        half = FOCUS_REACH + _MARGIN
        average = trimmed_mean(cut(self._history.residual, beats - self._history.origin, half, half + 1))
        return high_pass(average)[:, _MARGIN:-_MARGIN]

    def focus(self, qrs: Floats) -> Floats:
        """The weights that make that QRS largest against the residual."""
        white = self._whitener.T @ (qrs[self.usable] / self._sizes[:, None])
        return self._spread(self._whitener @ np.linalg.eigh(white @ white.T)[1][:, -1])

    def _spread(self, scaled: Floats) -> Floats:
        weights = np.zeros(len(self._history.leads))
        weights[self.usable] = scaled / self._sizes
        return weights / np.sqrt(weights @ weights)
