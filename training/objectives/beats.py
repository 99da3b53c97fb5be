"""The device recipes' loss. Cross-entropy gives calibrated logits, which the engine reads as confidence."""

from torch import Tensor, nn
from torch.nn import functional

from training.objectives.objective import Objective
from training.trainer.recipe import Recipe


class BeatsAndWaveform(Objective):
    """Cross-entropy on the Gaussian mask, and a Huber loss on the compressed waveform."""

    def __init__(self, recipe: Recipe, waveform_weight: float = 0.2, huber_delta: float = 0.5) -> None:
        super().__init__(recipe)
        self.waveform_weight = waveform_weight
        self.huber_delta = huber_delta

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        found = self.predict(network, batch["inputs"])
        waveform = functional.smooth_l1_loss(
            found["fetal_asinh"], batch["fetal_asinh"], beta=self.huber_delta
        )
        return {
            "mask": functional.binary_cross_entropy_with_logits(found["logits"], batch["mask"]),
            "waveform": self.waveform_weight * waveform,
        }
