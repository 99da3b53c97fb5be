"""Networks that work on the spectrogram. Only their `core` is exported; the device does the STFT in numpy."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from edge.models.extractor import WINDOW
from edge.models.spectrogram import Stft


class Spectral(nn.Module):
    """Signals to signals, through a `core` from B × 2C × bins × frames to the like."""

    core: nn.Module

    def __init__(self, stft: dict[str, Any], halvings: int) -> None:
        """`stft` holds the settings of `Stft`; `halvings` is how often the core halves the spectrogram."""
        super().__init__()
        self.stft = Stft(**stft, multiple=2**halvings)
        if self.stft.bins % self.stft.multiple:
            raise ValueError(f"{self.stft.bins} bins cannot be halved {halvings} times")
        self.grid = self.stft.bins, self.stft.frames(WINDOW)

    def spectrogram(self, signals: Tensor) -> Tensor:
        """`Stft.forward`, for a batch and with gradients."""
        stft = self.stft
        frames = functional.pad(signals, stft.padding(signals.shape[-1])).unfold(-1, stft.window, stft.hop)
        with torch.autocast(signals.device.type, enabled=False):
            spectra = signals.new_tensor(stft.analysis) @ frames.transpose(-1, -2)
        return spectra.reshape(len(signals), -1, stft.bins, spectra.shape[-1])

    def signals(self, spectra: Tensor, samples: int) -> Tensor:
        """`Stft.inverse`, likewise."""
        stft = self.stft
        stacked = spectra.float().reshape(-1, 2 * stft.bins, spectra.shape[-1])
        with torch.autocast(spectra.device.type, enabled=False):
            frames = stacked.new_tensor(stft.synthesis).T @ stacked
        before, after = stft.padding(samples)
        added = functional.fold(frames, (1, before + samples + after), (1, stft.window), stride=(1, stft.hop))
        trimmed = added.reshape(len(spectra), -1, added.shape[-1])[..., before : before + samples]
        return trimmed / trimmed.new_tensor(stft.overlap(samples))

    def forward(self, x: Tensor) -> Tensor:
        spectra = self.spectrogram(x).contiguous(memory_format=torch.channels_last)
        return self.signals(self.core(spectra), x.shape[-1])
