"""The default network: a slim RoINet Lite whose dilated bottom sees the whole window.

Seeing about nine beats at once lets it use their rhythm and likeness, which finds beats that are lost to a
network with half a second of context. Every layer has an integer kernel in both runtimes.
"""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

REST_LOGIT = -2.6  # the share of samples under the mask, so that training starts from the base rate


def _conv(inputs: int, outputs: int, taps: int, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    """Height-1 Conv2d trains three times faster than Conv1d on a CPU, and is what TFLite fuses."""
    padding = dilation * (taps // 2)
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, (1, taps), (1, stride), (0, padding), (1, dilation), bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(),
    )


class _Residual(nn.Module):
    def __init__(self, width: int, taps: int, dilation: int = 1) -> None:
        super().__init__()
        self.conv = _conv(width, width, taps, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.conv(x)


class _Up(nn.Module):
    def __init__(self, inputs: int, outputs: int, taps: int) -> None:
        super().__init__()
        self.narrow = _conv(inputs, outputs, 1)
        self.merge = _conv(outputs, outputs, taps)

    def forward(self, x: Tensor, skip: Tensor) -> Tensor:
        return self.merge(nn.functional.interpolate(self.narrow(x), scale_factor=(1.0, 2.0)) + skip)


class RoINetEdge(nn.Module):
    """Batch × (lead, residual) × samples to batch × (mask logits, waveform) × samples."""

    def __init__(
        self, widths: Sequence[int] = (16, 32, 48, 64), dilations: Sequence[int] = (1, 2, 4, 8, 16, 32, 3, 9)
    ) -> None:
        super().__init__()
        self.down = nn.ModuleList([_conv(2, widths[0], 9, stride=2)])
        for narrow, wide in pairwise(widths[:-1]):
            self.down.append(nn.Sequential(_conv(narrow, wide, 5, stride=2), _Residual(wide, 5)))
        self.bottom = nn.Sequential(
            _conv(widths[-2], widths[-1], 3, stride=2),
            *(_Residual(widths[-1], 3, dilation) for dilation in dilations),
        )
        self.up = nn.ModuleList(_Up(wide, narrow, 3) for wide, narrow in pairwise(reversed(widths)))
        # Even and odd samples of each output are channels, so that no layer runs at the full rate.
        self.head = nn.Conv2d(widths[0], 4, (1, 3), padding=(0, 1))
        assert self.head.bias is not None
        with torch.no_grad():
            self.head.bias.copy_(torch.tensor([REST_LOGIT, REST_LOGIT, 0, 0]))

    def forward(self, x: Tensor) -> Tensor:
        x = x[:, :, None]
        skips = []
        for down in self.down:
            x = down(x)
            skips.append(x)
        x = self.bottom(x)
        for up in self.up:
            x = up(x, skips.pop())
        return self.head(x).reshape(x.shape[0], 2, 2, -1).transpose(2, 3).flatten(2)
