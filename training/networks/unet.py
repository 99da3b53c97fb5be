"""CUNet's real-valued comparators: a UNet and an attention UNet (Oktay et al.) on the same spectrogram.

The real and imaginary parts are two channels like any others, so every layer may mix them.
"""

from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from training.networks.spectral import Spectral
from training.networks.unet_body import UNetBody


def _layer(source: int, width: int) -> nn.Module:
    return nn.Sequential(nn.Conv2d(source, width, 3, padding=1, bias=False), nn.BatchNorm2d(width), nn.ReLU())


class AttentionGate(nn.Module):
    """Scales each bin of a skip by one number from 0 to 1, judged from it and from the level below."""

    def __init__(self, skip: int, below: int) -> None:
        super().__init__()
        inner = max(1, skip // 2)
        self.attention = nn.Sequential(
            nn.Conv2d(skip + below, inner, 1, bias=False),  # the sum of a projection of each
            nn.BatchNorm2d(inner),
            nn.ReLU(),
            nn.Conv2d(inner, 1, 1),
            nn.Sigmoid(),
        )

    def forward(self, skip: Tensor, below: Tensor) -> Tensor:
        return skip * self.attention(torch.cat([skip, below], 1))


class UNet(Spectral):
    """B × inputs × samples to B × 1 × samples. `widths` count real channels, the bottom's last."""

    def __init__(
        self,
        stft: dict[str, Any],
        widths: Sequence[int],
        inputs: int = 1,
        convolutions: int = 3,
        attention: bool = False,
    ) -> None:
        super().__init__(stft, halvings=len(widths) - 1)
        body = UNetBody(2 * inputs, widths, _layer, convolutions, AttentionGate if attention else None)
        self.core = nn.Sequential(OrderedDict[str, nn.Module](body=body, head=nn.Conv2d(widths[0], 2, 1)))
