"""The short-time Fourier transform and its inverse, which stay outside a spectrogram network's graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


@dataclass(frozen=True)
class Stft:
    """Frame `n` is centred on sample `n * hop`, with zeros beyond the signal; its phase is the centre's."""

    fft: int
    window: int
    """The length of the Hann window."""
    hop: int
    bins: int
    """How many of the lowest frequencies are kept."""
    multiple: int = 1
    """The number of frames is rounded up to a multiple of this, for a network that halves it."""

    def __post_init__(self) -> None:
        sizes = 0 < 2 * self.hop <= self.window <= self.fft and 0 < self.bins <= self.fft // 2
        if not sizes or self.multiple < 1:
            raise ValueError("an STFT needs 2 hop <= window <= fft and bins <= fft / 2")

    def frames(self, samples: int) -> int:
        return -(-samples // (self.hop * self.multiple)) * self.multiple

    def padding(self, samples: int) -> tuple[int, int]:
        """Zeros before and after the signal."""
        before = self.window // 2
        return before, (self.frames(samples) - 1) * self.hop + self.window - before - samples

    @cached_property
    def _taper(self) -> np.ndarray:
        return np.hanning(self.window + 1)[:-1]

    @cached_property
    def analysis(self) -> np.ndarray:
        """(real bins, then imaginary bins) × window. White noise keeps its power."""
        angle = (
            2 * np.pi * np.outer(np.arange(self.bins), np.arange(self.window) - self.window // 2) / self.fft
        )
        waves = np.concatenate([np.cos(angle), -np.sin(angle)])
        return (waves * self._taper / np.linalg.norm(self._taper)).astype(np.float32)

    @cached_property
    def synthesis(self) -> np.ndarray:
        """The same shape: each bin's part in a frame, tapered again for the overlap-add."""
        mirrored = np.tile(np.where(np.arange(self.bins) == 0, 1.0, 2.0), 2)[:, None]
        return (self.analysis * mirrored * np.sum(self._taper**2) / self.fft).astype(np.float32)

    def overlap(self, samples: int) -> np.ndarray:
        """The weight that the overlap-add gives each sample."""
        return self._overlap_add(np.tile(self._taper[:, None] ** 2, self.frames(samples)), samples)

    def forward(self, signals: np.ndarray) -> np.ndarray:
        """From C × samples to 2C × bins × frames: each signal's real part, then its imaginary part."""
        padded = np.pad(signals, ((0, 0), self.padding(signals.shape[1])))
        frames = sliding_window_view(padded, self.window, axis=1)[:, :: self.hop]
        return (self.analysis @ frames.transpose(0, 2, 1).copy()).reshape(2 * len(signals), self.bins, -1)

    def inverse(self, spectra: np.ndarray, samples: int) -> np.ndarray:
        frames = self.synthesis.T @ spectra.reshape(len(spectra) // 2, 2 * self.bins, -1)
        return np.stack([self._overlap_add(signal, samples) for signal in frames]) / self.overlap(samples)

    def _overlap_add(self, frames: np.ndarray, samples: int) -> np.ndarray:
        places = np.arange(self.window)[:, None] + self.hop * np.arange(frames.shape[1])
        return np.bincount(places.ravel(), frames.ravel())[self.window // 2 :][:samples]
