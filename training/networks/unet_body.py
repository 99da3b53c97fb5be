"""The UNet's plan, whatever its layers are made of: max-pool down, nearest up, concatenated skips."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional


class UNetBody(nn.Module):
    """`widths` has one entry for each level and one for the bottom; the output has `widths[0]` channels.

    `layer(source, width)` makes one convolution with its norm and activation. `gate(skip, below)`, given two
    widths, makes a module that takes the skip and what came up from below, and returns the skip to use.
    """

    def __init__(
        self,
        inputs: int,
        widths: Sequence[int],
        layer: Callable[[int, int], nn.Module],
        convolutions: int = 3,
        gate: Callable[[int, int], nn.Module] | None = None,
    ) -> None:
        super().__init__()

        def block(source: int, width: int) -> nn.Sequential:
            return nn.Sequential(*(layer(*pair) for pair in pairwise([source, *[width] * convolutions])))

        climbs = list(pairwise(reversed(widths)))
        self.down = nn.ModuleList(block(*pair) for pair in pairwise([inputs, *widths]))
        self.up = nn.ModuleList(block(below + skip, skip) for below, skip in climbs)
        self.gates = nn.ModuleList(gate(skip, below) for below, skip in climbs) if gate else None

    def forward(self, x: Tensor) -> Tensor:
        skips: list[Tensor] = []
        for block in self.down:
            x = block(functional.max_pool2d(x, 2) if skips else x)
            skips.append(x)
        for level, (block, skip) in enumerate(zip(self.up, reversed(skips[:-1]), strict=True)):
            x = functional.interpolate(x, scale_factor=2.0)
            x = block(torch.cat([self.gates[level](skip, x) if self.gates else skip, x], 1))
        return x
