"""CUNet (Orvas et al.): a complex UNet from the abdominal spectrogram to the fetal one.

Where the paper is silent, the `paper` recipe decides so:
- The window is the engine's 4 s, not 3.83 s.
- The widths "64 to 1,024" over three levels are 64, 256 and 512, with 1,024 at the bottom.
- A diagonal layer has one angle per time-frequency bin, shared by the channels and starting at 0.
- The real and the imaginary part each have a batch-norm.
- The loss is Huber on the spectrogram plus Huber on the waveform, with equal weights.
- In the paper's experiment, beats are peaks of the envelope above half the typical peak.
"""

from collections import OrderedDict
from collections.abc import Sequence
from functools import partial
from typing import Any

from torch import nn

from training.networks.complex_layers import ACTIVATIONS, ComplexLayer, Diagonal, SplitConv
from training.networks.spectral import Spectral
from training.networks.unet_body import UNetBody


class CUNet(Spectral):
    """B × inputs × samples to B × outputs × samples. `widths` count complex channels, the bottom's last."""

    def __init__(
        self,
        stft: dict[str, Any],
        widths: Sequence[int],
        inputs: int = 1,
        convolutions: int = 3,
        activations: Sequence[str] = ACTIVATIONS,
        outputs: int = 1,
    ) -> None:
        super().__init__(stft, halvings=len(widths) - 1)
        layers = OrderedDict[str, nn.Module](
            first=Diagonal(inputs, self.grid),
            body=UNetBody(inputs, widths, partial(ComplexLayer, activations=activations), convolutions),
            head=SplitConv(widths[0], outputs, 1),
            last=Diagonal(outputs, self.grid),
        )
        self.core = nn.Sequential(layers)
