"""The seam between the trainer and a loss."""

import numpy as np
from torch import Tensor, nn

from edge.models.kinds import OUTPUTS, Features
from training.data.batches import Batch
from training.trainer.recipe import Recipe


class Objective(nn.Module):
    """Turns a batch into tensors and those into a loss.

    Networks that only training needs, such as discriminators, are attributes of the objective: the trainer
    moves, saves and resumes them, and they never ship.
    """

    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self.recipe = recipe

    def phases(self, network: nn.Module) -> dict[str, list[nn.Parameter]]:
        """What each phase of a step updates, in order. Each phase has an optimiser of its own."""
        return {"network": [*network.parameters(), *self.parameters()]}

    def prepare(self, batch: Batch, random: np.random.Generator) -> dict[str, np.ndarray]:
        """`inputs`, B × channels × samples; and the true `mask` and each output's target, B × samples."""
        features = Features(batch.lead, batch.residual)
        truth = {"beats": batch.mask, "fetal": batch.fetal, "maternal": batch.maternal}
        targets = {
            kind: OUTPUTS[kind].encode(truth[OUTPUTS[kind].meaning][:, 0], features)
            for kind in self.recipe.outputs
        }
        return {"inputs": features.stack(self.recipe.inputs), "mask": batch.mask[:, 0], **targets}

    def predict(self, network: nn.Module, inputs: Tensor) -> dict[str, Tensor]:
        """The network's outputs by kind, in full precision."""
        return dict(zip(self.recipe.outputs, network(inputs).float().unbind(1), strict=True))

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        """The weighted terms of this phase's loss, by the names that the curves show."""
        raise NotImplementedError
