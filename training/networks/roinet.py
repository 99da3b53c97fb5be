"""The RoINet family (Remus and da Silveira): LinkNets that give a region-of-interest mask and the fetal ECG.

Convolutions are 2-D with height 1, which trains and runs far faster than 1-D. Lengths are in samples.

Where the papers are silent, the `paper` recipes decide so:
- A segment has 256 samples, not 250, which halves evenly. Other lengths are padded.
- The input is the first three abdominal leads, through the engine's filter, each over its RMS in the segment.
  The scalp lead is filtered too, and runs from 0 to 1 in each segment.
- The mask "of 25 ms" is a Gaussian with that σ.
- So that the mask does not collapse to zero, the head ends in a sigmoid, not a ReLU, and starts at the mask's
  mean. A further loss, nil in a healthy run, pulls up logits under -4 at true beats.
- The augmentations are a tone of 0.1 to 2 Hz up to the lead's RMS, one of 40 to 120 Hz up to 0.3 of it, and
  one lead cut for up to a quarter of the segment.
- A batch is 32 instead of 4, for speed, and the optimiser Adam at 0.001 with a cosine schedule.
- With five blocks, two decoders give 21.7 M parameters against the published 21.0 M. The four smaller
  networks match exactly.
"""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

PAPER_WIDTHS = (64, 128, 256, 512, 1024)
MASK_START = -2.5  # the log odds of the mask's mean, so that the first steps need not push the mask down


def _activated(convolution: nn.Conv2d | nn.ConvTranspose2d, normalise: bool) -> nn.Sequential:
    norm = [nn.BatchNorm2d(convolution.out_channels)] if normalise else []
    return nn.Sequential(convolution, *norm, nn.ReLU())


def _conv(
    source: int, width: int, taps: int, normalise: bool, stride: int = 1, dilation: int = 1
) -> nn.Sequential:
    """An odd kernel keeps the length; the 2-tap one is unpadded."""
    padding = dilation * ((taps - 1) // 2)
    convolution = nn.Conv2d(source, width, (1, taps), (1, stride), (0, padding), (1, dilation))
    return _activated(convolution, normalise)


def _folded(x: Tensor, fold: int) -> Tensor:
    """B × C × samples to B × (C × fold) × 1 × steps: the samples of a step become channels."""
    return (x if fold == 1 else x.unflatten(2, (-1, fold)).transpose(2, 3).flatten(1, 2)).unsqueeze(2)


def _unfolded(x: Tensor, fold: int) -> Tensor:
    """The reverse, to B × C × 1 × samples."""
    return x if fold == 1 else x.squeeze(2).unflatten(1, (-1, fold)).transpose(2, 3).flatten(2).unsqueeze(2)


def _repeat() -> nn.Module:
    """The paper repeats before a 1-tap convolution. Repeating after it gives the same for half the work."""
    return nn.Upsample(scale_factor=(1.0, 2.0))


class _EverySecond(nn.Conv2d):
    """A single tap with a stride of 2. Without AVX-512, oneDNN corrupts the heap on the gradient of that."""

    def forward(self, x: Tensor) -> Tensor:
        return (
            nn.functional.conv2d(x[..., ::2], self.weight, self.bias) if self.training else super().forward(x)
        )


class EncoderBlock(nn.Module):
    """Halves the length. `dilations` are of the three convolutions that follow the halving one."""

    def __init__(self, source: int, width: int, normalise: bool, dilations: Sequence[int]) -> None:
        super().__init__()
        halving = _conv(source, width, 3, normalise, 2)
        second, third, fourth = (_conv(width, width, 3, normalise, dilation=step) for step in dilations)
        self.down = nn.Sequential(halving, second)
        self.shortcut = nn.Sequential(_EverySecond(source, width, 1, (1, 2)), nn.BatchNorm2d(width))
        self.refine = nn.Sequential(third, fourth)

    def forward(self, x: Tensor) -> Tensor:
        halved = self.down(x)
        return self.refine(halved + self.shortcut(x)) + halved


class UpPath(nn.Module):
    """Climbs back, adding the encoder's output at each level. IL's last repetition follows the head."""

    def __init__(self, widths: Sequence[int], transposed: bool, normalise: bool, dropout: float) -> None:
        super().__init__()

        def doubling(source: int, width: int) -> nn.Sequential:
            spread = nn.ConvTranspose2d(width, width, (1, 4), (1, 2))
            return nn.Sequential(_conv(source, width, 2, normalise), _activated(spread, normalise))

        self.blocks = nn.ModuleList(
            nn.Sequential(doubling(source, width), _conv(width, width, 1, normalise))
            if transposed
            else nn.Sequential(_conv(source, width, 1, normalise), _repeat())
            for source, width in pairwise(reversed(widths))
        )
        self.last = doubling(widths[0], widths[0]) if transposed else nn.Identity()
        self.dropout = nn.Dropout(dropout)

    def forward(self, levels: list[Tensor]) -> Tensor:
        x = levels[-1]
        for block, skip in zip(self.blocks, reversed(levels[:-1]), strict=True):
            x = self.dropout(block(x) + skip)
        return self.last(x)


class RoINet(nn.Module):
    """B × inputs × samples to B × 2 × samples: the mask's logits and the waveform.

    The defaults are RoINet Lite (4TC) at the paper's size. `upsampling` is `tc` (transposed convolution) or
    `il` (interpolation). `normalise` adds a batch-norm to every convolution, for short trainings; export
    merges it into the weights.

    Two more settings depart from the paper, whose network sees about half a second. `dilations`, three for
    each block, spread the encoder's taps. `fold` samples make one step of the first block's input, so that
    every layer does that much less work and reaches that much further.
    """

    def __init__(
        self,
        inputs: int = 3,
        widths: Sequence[int] = PAPER_WIDTHS[:4],
        upsampling: str = "tc",
        decoders: int = 1,
        dropout: float = 0.2,
        normalise: bool = False,
        dilations: Sequence[Sequence[int]] | None = None,
        fold: int = 1,
    ) -> None:
        super().__init__()
        if upsampling not in ("tc", "il") or decoders not in (1, 2):
            raise ValueError("upsampling is 'tc' or 'il', and decoders is 1 or 2")
        dilations = dilations or [(1, 1, 1)] * len(widths)
        if [len(block) for block in dilations] != [3] * len(widths) or min(fold, *map(min, dilations)) < 1:
            raise ValueError("each block takes three dilations; they and fold are at least 1")
        self.fold = fold
        self.encoder = nn.ModuleList(
            EncoderBlock(source, width, normalise, steps)
            for (source, width), steps in zip(pairwise([inputs * fold, *widths]), dilations, strict=True)
        )
        self.dropout = nn.Dropout(dropout)
        self.decoders = nn.ModuleList(
            UpPath(widths, upsampling == "tc", normalise, dropout) for _ in range(decoders)
        )
        # Each output reads its own half of the channels. The mask does not end in the authors' ReLU, whose
        # gradient vanishes for good once the mask is zero everywhere.
        self.head = nn.Conv2d(decoders * widths[0], 2 * fold, 1, groups=2)
        self.head.bias = nn.Parameter(torch.tensor([MASK_START, 0.0]).repeat_interleave(fold))
        self.repeat = _repeat() if upsampling == "il" else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        batch, channels, samples = x.shape
        spare = -samples % (self.fold * 2 ** len(self.encoder))
        if spare:  # not by `pad`, after which an exported graph no longer knows its shapes
            x = torch.cat([x, x.new_zeros(batch, channels, spare)], 2)
        x = _folded(x, self.fold)
        levels = []
        for block in self.encoder:
            x = self.dropout(block(x))
            levels.append(x)
        decoded = [decoder(levels) for decoder in self.decoders]
        y = self.head(torch.cat(decoded, 1) if len(decoded) > 1 else decoded[0])
        y = self.repeat(_unfolded(y, self.fold)).squeeze(2)
        return y[..., :samples] if spare else y
