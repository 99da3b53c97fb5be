"""The 1-D CycleGAN's losses, between the abdominal leads and the scalp lead."""

import math

import torch
from torch import Tensor, nn

from edge.models.features import LEAD_LIMIT
from training.networks.cyclegan import Generator, PatchDiscriminator
from training.objectives.adversarial import DISCRIMINATOR, GENERATOR, fooling_loss, telling_loss
from training.objectives.objective import Objective
from training.trainer.recipe import Recipe

LOSS_WEIGHTS = {"spectral": 2.0, "temporal": 4.0, "power": 1.0}
MIN_LIKENESS = 0.2  # equation 5 divides by a correlation, which may be nothing or negative
MIN_POWER = 1e-4  # of a signal from -1 to 1; under it there is no beat, and so no shape to compare with
_TINY = 1e-12


def correlation(one: Tensor, other: Tensor) -> Tensor:
    """Pearson's, along the last axis."""
    one, other = (x - x.mean(-1, keepdim=True) for x in (one, other))
    return (one * other).sum(-1) * (one.square().sum(-1) * other.square().sum(-1) + _TINY).rsqrt()


def _spectrum(signals: Tensor) -> Tensor:
    """The power spectrum, averaged over the channels."""
    centred = signals - signals.mean(-1, keepdim=True)
    return torch.view_as_real(torch.fft.rfft(centred, norm="ortho")).square().sum(-1).mean(1)


def shape_losses(made: Tensor, true: Tensor, given: Tensor) -> dict[str, Tensor]:
    """Equations 5 to 7, unweighted, for B × channels × samples. `given` is what `made` was made from."""
    target, power = _spectrum(true), true.square().mean((1, 2))
    likeness = correlation(target, _spectrum(given)).clamp(min=MIN_LIKENESS)
    each = {
        "spectral": (1 - correlation(target, _spectrum(made))) / likeness,
        "temporal": 1 - correlation(true, made).mean(1),
        "power": (power - made.square().mean((1, 2))).abs() / power.clamp(min=MIN_POWER),
    }
    return {name: (losses * (power > MIN_POWER)).mean() for name, losses in each.items()}


class Cycle(Objective):
    """The recipe's network is the generator that ships; the way back and both discriminators live here.

    They take only `cycle_share` of each batch, which leaves more of the time for the generator that ships.
    The paper's losses reward a lifelike beat whether or not there is one. `distance_weight` adds the squared
    distance from the scalp lead, under which a doubtful beat comes out small and an absent one not at all.
    """

    def __init__(self, recipe: Recipe, cycle_share: float = 1.0, distance_weight: float = 0.0) -> None:
        super().__init__(recipe)
        if recipe.outputs != ["scalp_peak"] or not 0 < cycle_share <= 1:
            raise ValueError("its one output is scalp_peak, and cycle_share is over 0 and at most 1")
        self.cycle_share, self.distance_weight = cycle_share, distance_weight
        channels = len(recipe.inputs) * recipe.leads
        settings = {key: value for key, value in recipe.network.items() if key != "kind"}
        self.backward = Generator(**{**settings, "inputs": 1, "outputs": channels})
        self.critics = nn.ModuleDict({"scalp": PatchDiscriminator(1), "leads": PatchDiscriminator(channels)})

    def phases(self, network: nn.Module) -> dict[str, list[nn.Parameter]]:
        generators = [*network.parameters(), *self.backward.parameters()]
        return {GENERATOR: generators, DISCRIMINATOR: [*self.critics.parameters()]}

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        inputs, scalp = batch["inputs"], batch["scalp_peak"][:, None]
        few = math.ceil(self.cycle_share * len(inputs))
        real = {"scalp": scalp[:few], "leads": inputs[:few] / LEAD_LIMIT}  # in the range of a tanh
        if phase == DISCRIMINATOR:
            return {
                f"{name} {phase}": telling_loss(critic, real[name], batch[f"made {name}"])
                for name, critic in self.critics.items()
            }
        leads = self.backward(real["scalp"]).float()
        # In one pass, so that the batch-norms' running statistics are those that it has trained with.
        found, scalp_again = (
            network(torch.cat([inputs, leads * LEAD_LIMIT])).float().split([len(inputs), few])
        )
        leads_again = self.backward(found[:few]).float()
        batch |= {"made scalp": found[:few], "made leads": leads}

        there, back = shape_losses(found, scalp, inputs), shape_losses(leads, real["leads"], real["scalp"])
        terms = {name: weight * (there[name] + back[name]) for name, weight in LOSS_WEIGHTS.items()}
        terms["cycle"] = (scalp_again - real["scalp"]).abs().mean() + (
            leads_again - real["leads"]
        ).abs().mean()
        fooled = [fooling_loss(critic, batch[f"made {name}"]) for name, critic in self.critics.items()]
        terms["adversarial"] = torch.stack(fooled).sum()
        if self.distance_weight:
            terms["distance"] = self.distance_weight * (found - scalp).square().mean()
        return terms
