"""The kinds of input and output that a manifest may name: all that the runtime knows of a network.

Arrays are (..., leads, samples), so the same code serves one window on the device and a batch in training.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.models.features import RESIDUAL_LIMIT, lead_feature, residual_feature
from firmware_bridge.blocks import Floats

LOGIT_RANGE = (-9.0, 7.0)  # beyond it the tracker gains nothing, and int8 keeps steps of 1/16 within it
SCALP_HEIGHT = 8.0  # in residual scales, as tall as a clear fetal QRS: an imitation has no size of its own


@dataclass(frozen=True)
class Features:
    """A window's features and their scales, each computed when first asked for."""

    lead: Floats
    residual: Floats

    @cached_property
    def of_lead(self) -> tuple[Floats, Floats]:
        return lead_feature(self.lead)

    @cached_property
    def of_residual(self) -> tuple[Floats, Floats]:
        return residual_feature(self.residual)

    @property
    def lead_scale(self) -> Floats:
        """Of the first lead, which is the one that waveform outputs describe."""
        return self.of_lead[1][..., 0, :]

    @property
    def residual_scale(self) -> Floats:
        return self.of_residual[1][..., 0, :]

    def stack(self, kinds: Sequence[str]) -> np.ndarray:
        """The network's input: for each kind in turn, one channel per lead."""
        return np.concatenate([INPUTS[kind](self) for kind in kinds], axis=-2, dtype=np.float32)


INPUTS: dict[str, Callable[[Features], Floats]] = {
    "lead": lambda features: features.of_lead[0],
    "residual": lambda features: features.of_residual[0],
}


@dataclass(frozen=True)
class Output:
    """One output channel."""

    meaning: str
    """`beats`, or the signal that it carries: `fetal` or `maternal`."""
    decode: Callable[[Floats, Features], Floats]
    """From the channel to logits, or to the signal in the window's unit."""
    encode: Callable[[Floats, Features], Floats]
    """From the true mask or signal to the training target."""
    limits: tuple[float, float] | None = None
    """The range worth resolving in int8; without one it is calibrated."""


def _unchanged(values: Floats, _: Features) -> Floats:
    return values


def _from_unit_range(values: Floats, seen: Features) -> Floats:
    return (values - np.median(values, axis=-1, keepdims=True)) * seen.lead_scale


def _to_unit_range(signal: Floats, _: Features) -> Floats:
    risen = signal - signal.min(axis=-1, keepdims=True)
    return risen / np.maximum(risen.max(axis=-1, keepdims=True), np.finfo(np.float32).tiny)


def _over_own_peak(signal: Floats, _: Features) -> Floats:
    return signal / np.maximum(np.abs(signal).max(axis=-1, keepdims=True), np.finfo(np.float32).tiny)


def _over_lead_scale(meaning: str) -> Output:
    return Output(meaning, lambda y, seen: y * seen.lead_scale, lambda x, seen: x / seen.lead_scale)


_ASINH_RANGE = (-RESIDUAL_LIMIT, RESIDUAL_LIMIT)

OUTPUTS: dict[str, Output] = {
    "logits": Output("beats", lambda y, _: np.clip(y, *LOGIT_RANGE), _unchanged, LOGIT_RANGE),
    "fetal_asinh": Output(
        "fetal",
        lambda y, seen: np.sinh(np.clip(y, *_ASINH_RANGE)) * seen.residual_scale,
        lambda x, seen: np.clip(np.arcsinh(x / seen.residual_scale), *_ASINH_RANGE),
        _ASINH_RANGE,
    ),
    "fetal": _over_lead_scale("fetal"),
    "maternal": _over_lead_scale("maternal"),
    # An imitation of a scalp lead, from 0 to 1: its shape means something, its size does not.
    "scalp": Output("fetal", _from_unit_range, _to_unit_range, (0.0, 1.0)),
    # The same about a zero baseline, from -1 to 1, so that silence can mean no fetus.
    "scalp_peak": Output(
        "fetal", lambda y, seen: y * SCALP_HEIGHT * seen.residual_scale, _over_own_peak, (-1.0, 1.0)
    ),
}
