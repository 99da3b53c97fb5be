"""The least-squares GAN's two losses, which DPSS and CycleGAN share."""

from torch import Tensor, nn

GENERATOR, DISCRIMINATOR = "generator", "discriminator"
"""The phases of a step. The first leaves what it made in the batch, so that it need not be made twice."""


def fooling_loss(discriminator: nn.Module, made: Tensor) -> Tensor:
    return (discriminator(made).float() - 1).square().mean()


def telling_loss(discriminator: nn.Module, real: Tensor, made: Tensor) -> Tensor:
    return fooling_loss(discriminator, real) + discriminator(made.detach()).float().square().mean()
