"""A model's own correction of the engine's quality figure.

The engine's perceptron reads the confidences that a model gives its beats, and models differ in how sure they
are when they are wrong. A slope and offsets on its log odds make up for that. They are not weights of the
features, so a model file stays valid when the perceptron or its features change.
"""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Calibration:
    slope: float = 1.0
    offset: float = 0.0
    irregular: float = 0.0
    """A further offset for a rate marked irregular: missed beats make a steady heart look so."""

    def __post_init__(self) -> None:
        if not (0 < self.slope < math.inf and math.isfinite(self.offset + self.irregular)):
            raise ValueError("a calibration needs a slope above 0 and finite offsets")

    def quality(self, log_odds: np.ndarray, irregular: bool | np.ndarray = False) -> np.ndarray:
        """The chance that a rate is right, from the perceptron's log odds."""
        return 0.5 + 0.5 * np.tanh(0.5 * (self.slope * log_odds + self.offset + self.irregular * irregular))


UNCALIBRATED = Calibration(offset=-0.5, irregular=-1.0)
"""For a model that has none. It must earn 0.956 from the perceptron, or 0.983 for an irregular rate."""


def calibration_of(extractor: object) -> Calibration:
    """An extractor need not have one, and may use the name for something of its own."""
    own = getattr(extractor, "calibration", None)
    return own if isinstance(own, Calibration) else UNCALIBRATED
