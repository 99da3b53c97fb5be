"""DPSS's losses: a least-squares GAN for the denoiser, and permutation-invariant SI-SNR for the separator."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from edge.models.features import high_pass
from edge.models.kinds import OUTPUTS, Features
from training.data.batches import Batch
from training.networks.dpss import DPSS, HEARTS, Discriminator
from training.objectives.adversarial import DISCRIMINATOR, GENERATOR, fooling_loss, telling_loss
from training.objectives.augmentations import augmented
from training.objectives.objective import Objective
from training.trainer.recipe import Recipe

L1_WEIGHT = 0.01  # the paper's λ, on the sum over a window
SOFT_LIMIT_DB = 20.0  # softly, either way: hopeless and easy windows would otherwise rule the gradient
RUNNING_DECAY = 0.95  # of the running order and gains, from one step to the next
HUBER_DELTA = 0.5
_TINY = 1e-8


def si_snr_db(found: Tensor, true: Tensor) -> Tensor:
    """Along the last axis. A silent truth gives the lower limit, and no gradient."""
    explained = (found * true).sum(-1).square() / (found.square().sum(-1) * true.square().sum(-1) + _TINY)
    floor = 10 ** (-SOFT_LIMIT_DB / 10)
    return 10 * torch.log10((explained + floor) / (1 - explained + floor))


def best_order(sources: Tensor, hearts: Tensor) -> tuple[Tensor, bool]:
    """The sources in the order that suits the batch better, and whether that is the swapped one."""
    with torch.no_grad():
        swapped = bool(si_snr_db(sources.flip(1), hearts).mean() > si_snr_db(sources, hearts).mean())
    return sources.flip(1) if swapped else sources, swapped


class Separation(Objective):
    """`augment` is the share of windows that get one of the paper's three augmentations.

    SI-SNR says nothing of size, nor of a window with no fetus, so a network trained on it alone is free to
    invent beats. `size_weight` adds a Huber distance, `beat_weight` times heavier on the fetal QRS.
    """

    votes: Tensor
    gains: Tensor

    def __init__(
        self, recipe: Recipe, augment: float = 0.5, size_weight: float = 0.0, beat_weight: float = 0.0
    ) -> None:
        super().__init__(recipe)
        if [OUTPUTS[kind].meaning for kind in recipe.outputs] != ["fetal", "maternal"] or recipe.leads != 1:
            raise ValueError("it takes one lead, and its outputs are a fetal and then a maternal waveform")
        self.augment, self.size_weight, self.beat_weight = augment, size_weight, beat_weight
        self.discriminator = Discriminator(len(recipe.inputs))
        self.register_buffer("votes", torch.zeros(()))
        self.register_buffer("gains", torch.ones(HEARTS))

    def phases(self, network: nn.Module) -> dict[str, list[nn.Parameter]]:
        return {GENERATOR: [*network.parameters()], DISCRIMINATOR: [*self.parameters()]}

    def prepare(self, batch: Batch, random: np.random.Generator) -> dict[str, np.ndarray]:
        batch = augmented(batch, random, self.augment)
        seen = Features(batch.lead, batch.residual)
        noise = batch.lead - batch.fetal - batch.maternal
        # Each input as it would be without the noise, on the scale of the noisy one.
        clean = {
            "lead": lambda: OUTPUTS["fetal"].encode((batch.lead - noise)[:, 0], seen),
            "residual": lambda: OUTPUTS["fetal_asinh"].encode(high_pass(batch.residual - noise)[:, 0], seen),
        }
        return {
            **super().prepare(batch, random),
            "clean": np.stack([clean[k]() for k in self.recipe.inputs], 1),
        }

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        if phase == DISCRIMINATOR:
            return {phase: 0.5 * telling_loss(self.discriminator, batch["clean"], batch["denoised"])}
        dpss = next(module for module in network.modules() if isinstance(module, DPSS))
        denoised, sources = (part.float() for part in dpss.stages(batch["inputs"]))
        batch["denoised"] = denoised
        hearts = torch.stack([batch[kind] for kind in self.recipe.outputs], 1)
        found, swapped = best_order(sources, hearts)
        self._settle(dpss, found.detach(), hearts, swapped)
        terms = {
            "adversarial": 0.5 * fooling_loss(self.discriminator, denoised),
            "denoising": L1_WEIGHT * (denoised - batch["clean"]).abs().sum(-1).mean(),
            # Counted down from the limit, so that the curve is positive like the others.
            "si-snr": SOFT_LIMIT_DB - si_snr_db(found, hearts).mean(),
        }
        if self.size_weight:
            fetal, maternal = functional.smooth_l1_loss(
                found, hearts, reduction="none", beta=HUBER_DELTA
            ).unbind(1)
            terms["size"] = (
                self.size_weight * (fetal * (1 + self.beat_weight * batch["mask"])).mean() + maternal.mean()
            )
        return terms

    def _settle(self, network: DPSS, found: Tensor, hearts: Tensor, swapped: bool) -> None:
        """Deploy the order that has been winning, and the gains that best restore size and sign."""
        self.votes.lerp_(self.votes.new_tensor(1.0 if swapped else -1.0), 1 - RUNNING_DECAY)
        self.gains.lerp_(
            (found * hearts).sum((0, 2)) / (found.square().sum((0, 2)) + _TINY), 1 - RUNNING_DECAY
        )
        network.deployment.copy_(self.gains.diag().flip(1) if self.votes > 0 else self.gains.diag())
