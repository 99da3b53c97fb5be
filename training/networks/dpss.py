"""DPSS (Shokouhmand and Tavassolian): a dual-path LSTM denoiser, then a separator with a mask per heart.

Inside, tensors are B × steps × channels, which is how recurrent layers take them.

Where the paper (doi:10.1109/TBME.2022.3189617) is silent or unclear:
- The sixth kernel, given as both 11 and 13, is 11. The pooling path of its figure is kept as well.
- The separator has 64 channels and 64 units each way. The discriminator has three residual blocks of 16
  channels, and a mean over time before its linear layer.
- λ = 0.01 weighs the L1 norm's sum over the window, not its mean.
- The denoiser is trained in the same run, but no gradient passes to it from the separator.
- The loss leaves the outputs' order and size open, so the order is chosen for each batch. The order that has
  been winning, and a least-squares gain for each heart, are stored in the network.
- Half the windows are augmented. Cropping draws from Beta(2, 2). Masking empties a tenth of the bins under 50
  Hz, in the targets too.
- Simulation with dry-electrode noise stands in for FECGSYNDB.

The `device` recipe takes ten samples a step, so the six kernels span 20 to 220 ms. Its separator sees the
lead and the residual beside their denoised form, and 15 % of its windows are augmented.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from edge.results import RATE_HZ

SEGMENT = RATE_HZ // 10  # the paper's best sub-segment, 100 ms
KERNELS = (1, 3, 5, 7, 9, 11)
HEARTS = 2


class _Conv(nn.Conv2d):
    """Along the steps, keeping their number."""

    def __init__(self, source: int, width: int, taps: int) -> None:
        super().__init__(source, width, (1, taps), padding=(0, taps // 2))

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.transpose(1, 2).unsqueeze(2)).squeeze(2).transpose(1, 2)


class _Path(nn.Module):
    """A bidirectional LSTM along the third axis of four, a linear layer, equation 1's norm, and a skip."""

    def __init__(self, width: int, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(width, hidden, batch_first=True, bidirectional=True)
        self.linear = nn.Linear(2 * hidden, width)
        self.gain, self.bias = nn.Parameter(torch.full((width,), 0.5)), nn.Parameter(torch.zeros(width))

    def forward(self, x: Tensor) -> Tensor:
        heard = self.linear(self.lstm(x.flatten(0, 1))[0]).reshape(x.shape)
        return x + functional.group_norm(heard, 1) * self.gain + self.bias


class DualPath(nn.Module):
    """Models each sub-segment of `length` steps alone, then each position across all sub-segments."""

    def __init__(self, width: int, hidden: int, length: int) -> None:
        super().__init__()
        self.length = length
        self.within, self.across = _Path(width, hidden), _Path(width, hidden)

    def forward(self, x: Tensor) -> Tensor:
        segments = self.within(x.reshape(x.shape[0], -1, self.length, x.shape[2]))
        return self.across(segments.transpose(1, 2)).transpose(1, 2).flatten(1, 2)


class Inception(nn.Module):
    """A path for each kernel size and one through a pooling, side by side; then reduced to `width`."""

    def __init__(self, source: int, width: int, kernels: Sequence[int]) -> None:
        super().__init__()
        each = width // 2
        self.paths = nn.ModuleList(_Conv(source, each, taps) for taps in kernels)
        self.pooled = nn.Linear(source, each)
        self.reduce = nn.Linear(each * (len(kernels) + 1), width)

    def forward(self, x: Tensor) -> Tensor:
        highest = functional.max_pool1d(x.transpose(1, 2), 3, 1, 1).transpose(1, 2)
        return self.reduce(torch.cat([*(path(x) for path in self.paths), self.pooled(highest)], 2).relu())


class DPSS(nn.Module):
    """B × inputs × samples to B × (fetal, maternal) × samples.

    `stride` samples make one step, so the recurrent layers do that much less; the paper's is 1. With
    `bypass` the separator sees the inputs beside their denoised form, so a beat that the denoiser smooths
    away is not lost.
    """

    deployment: Tensor
    """Hearts × sources: which source is which heart, and its gain. The loss is blind to both, so the
    objective keeps track of them."""

    def __init__(
        self,
        inputs: int = 1,
        width: int = 64,
        hidden: int = 64,
        denoiser_width: int = 16,
        blocks: int = 3,
        stride: int = 1,
        bypass: bool = False,
    ) -> None:
        super().__init__()
        if stride < 1 or SEGMENT % stride:
            raise ValueError(f"the stride must divide the {SEGMENT} samples of a sub-segment")
        self.stride, self.bypass = stride, bypass
        length, folded = SEGMENT // stride, inputs * stride
        self.denoiser = nn.Sequential(
            _Conv(folded, denoiser_width, 3),
            DualPath(denoiser_width, denoiser_width, length),
            _Conv(denoiser_width, folded, 3),
        )
        self.inception = Inception(folded * (2 if bypass else 1), width, KERNELS)
        self.blocks = nn.Sequential(*(DualPath(width, hidden, length) for _ in range(blocks)))
        self.masks = nn.Linear(width, HEARTS * width)
        self.decoders = nn.ModuleList(_Conv(width, stride, 3) for _ in range(HEARTS))
        self.register_buffer("deployment", torch.eye(HEARTS))

    def stages(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The denoised inputs, and the two sources in whatever order and size training has given them."""
        if x.shape[-1] % SEGMENT:
            raise ValueError(f"DPSS takes whole sub-segments of {SEGMENT} samples")
        steps = x.transpose(1, 2).reshape(x.shape[0], -1, x.shape[1] * self.stride)
        denoised = self.denoiser(steps)
        given = denoised.detach()  # the paper trains the two networks apart
        features = self.inception(torch.cat([given, steps], 2) if self.bypass else given)
        masks = self.masks(self.blocks(features)).sigmoid().chunk(HEARTS, 2)
        sources = [
            decode(mask * features).flatten(1) for decode, mask in zip(self.decoders, masks, strict=True)
        ]
        return denoised.reshape(x.shape[0], -1, x.shape[1]).transpose(1, 2), torch.stack(sources, 1)

    def forward(self, x: Tensor) -> Tensor:
        # A convolution, because a matrix product would be quantized, and the outputs with it.
        return functional.conv1d(self.stages(x)[1], self.deployment[..., None])


class _ResidualBlock(nn.Module):
    def __init__(self, source: int, width: int, stride: int) -> None:
        super().__init__()

        def layer(source: int, taps: int, stride: int) -> list[nn.Module]:
            convolution = nn.Conv2d(source, width, (1, taps), (1, stride), (0, taps // 2), bias=False)
            return [convolution, nn.BatchNorm2d(width), nn.ReLU()]

        self.body = nn.Sequential(
            *layer(source, 2 * stride + 1, stride), *layer(width, 3, 1), *layer(width, 3, 1)[:2]
        )
        self.skip = nn.Conv2d(source, width, (1, stride), (1, stride))

    def forward(self, x: Tensor) -> Tensor:
        return (self.body(x) + self.skip(x)).relu()


class Discriminator(nn.Module):
    """Residual blocks and a linear layer: one score for each of B × inputs × samples, 1 for a clean lead."""

    def __init__(self, inputs: int, width: int = 16, strides: Sequence[int] = (5, 5, 2)) -> None:
        super().__init__()
        blocks = (_ResidualBlock(width if n else inputs, width, stride) for n, stride in enumerate(strides))
        self.blocks = nn.Sequential(*blocks)
        self.linear = nn.Linear(width, 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.linear(self.blocks(x.unsqueeze(2)).mean((2, 3)))
