"""The device recipes' loss. Cross-entropy gives calibrated logits, which the engine reads as confidence."""

from typing import Any

from torch import Tensor, nn
from torch.nn import functional

from training.objectives.objective import Objective
from training.objectives.teacher import Teacher
from training.trainer.recipe import Recipe


class BeatsAndWaveform(Objective):
    """Cross-entropy on the Gaussian mask, and a Huber loss on the compressed waveform.

    `teacher` holds the settings of a `Teacher`, whose outputs are then mixed into both targets.
    """

    def __init__(
        self,
        recipe: Recipe,
        waveform_weight: float = 0.2,
        huber_delta: float = 0.5,
        teacher: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(recipe)
        self.waveform_weight = waveform_weight
        self.huber_delta = huber_delta
        self.teacher = Teacher(recipe, **teacher) if teacher else None

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        inputs, mask, waveform = batch["inputs"], batch["mask"], batch["fetal_asinh"]
        if self.teacher is None:
            return self._terms(self.predict(network, inputs), mask, waveform)
        with self.teacher.hinting(network) as hint:
            found, taught = self.predict(network, inputs), self.predict(self.teacher, inputs)
        mask = mask.lerp(taught["logits"].sigmoid(), self.teacher.share)
        return self._terms(found, mask, waveform.lerp(taught["fetal_asinh"], self.teacher.share)) | hint

    def _terms(self, found: dict[str, Tensor], mask: Tensor, waveform: Tensor) -> dict[str, Tensor]:
        distance = functional.smooth_l1_loss(found["fetal_asinh"], waveform, beta=self.huber_delta)
        return {
            "mask": functional.binary_cross_entropy_with_logits(found["logits"], mask),
            "waveform": self.waveform_weight * distance,
        }
