"""The RoINet paper's loss and its three augmentations."""

import math
from dataclasses import replace

import numpy as np
from torch import Tensor, nn
from torch.nn import functional

from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from training.data.batches import Batch
from training.objectives.objective import Objective

WAVEFORM_WEIGHT, MASK_WEIGHT, CROSS_WEIGHT = 0.1, 0.3, 0.6
COLLAPSED_LOGIT = -4.0  # a mask under 2 % on a true beat, where the sigmoid has almost no gradient left
CHANCE = 0.5  # of each augmentation

# The paper names the augmentations and gives no sizes. Amplitudes are relative to the lead's RMS.
DRIFT_HZ, DRIFT_SIZE = (0.1, 2.0), 1.0
HUM_HZ, HUM_SIZE = (40.0, 120.0), 0.3
LONGEST_CUT = 0.25  # of the segment


def log_cosh(error: Tensor) -> Tensor:
    return (error + functional.softplus(-2 * error) - math.log(2)).mean()


def add_tone(leads: Floats, random: np.random.Generator, band_hz: tuple[float, float], size: float) -> Floats:
    """A slow tone is baseline wander, and a fast one electrical noise. `leads` is leads × samples."""
    each = len(leads), 1
    phase = 2 * np.pi * (random.uniform(*band_hz) * np.arange(leads.shape[1]) / RATE_HZ + random.random(each))
    return leads + random.uniform(0, size, each) * leads.std(axis=1, keepdims=True) * np.sin(phase)


def cut_off(leads: Floats, random: np.random.Generator) -> Floats:
    """One electrode loses contact for a moment."""
    length = random.integers(1, LONGEST_CUT * leads.shape[1], endpoint=True)
    start = random.integers(leads.shape[1] - length, endpoint=True)
    cut = leads.copy()
    cut[random.integers(len(leads)), start : start + length] = 0
    return cut


def augment(leads: Floats, random: np.random.Generator) -> Floats:
    drift, hum, cut = random.random(3) < CHANCE
    leads = add_tone(leads, random, DRIFT_HZ, DRIFT_SIZE) if drift else leads
    leads = add_tone(leads, random, HUM_HZ, HUM_SIZE) if hum else leads
    return cut_off(leads, random) if cut else leads


class RegionOfInterest(Objective):
    """Log-cosh on the waveform, on the mask, and on each of them weighted by the other's truth."""

    def prepare(self, batch: Batch, random: np.random.Generator) -> dict[str, np.ndarray]:
        return super().prepare(
            replace(batch, lead=np.stack([augment(x, random) for x in batch.lead])), random
        )

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        found = self.predict(network, batch["inputs"])
        scalp, mask = batch["scalp"], batch["mask"]
        scalp_error, mask_error = found["scalp"] - scalp, found["logits"].sigmoid() - mask
        return {
            "waveform": WAVEFORM_WEIGHT * log_cosh(scalp_error),
            "mask": MASK_WEIGHT * log_cosh(mask_error),
            "cross": CROSS_WEIGHT * (log_cosh(mask_error * scalp) + log_cosh(mask * scalp_error)),
            # Not in the paper, whose mask fell to zero for good in two folds. It is nil in a healthy run.
            "collapse": (mask * (COLLAPSED_LOGIT - found["logits"]).relu()).mean(),
        }
