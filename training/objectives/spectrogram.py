"""CUNet's loss, for any `Spectral` network."""

from torch import Tensor, nn
from torch.nn import functional

from training.networks.spectral import Spectral
from training.objectives.objective import Objective
from training.trainer.recipe import Recipe


class SpectrogramAndWaveform(Objective):
    """The Huber distance of the spectrograms plus that of the waveforms.

    `beat_weight` adds that much more weight on the fetal QRS, which is brief but carries the rate.
    """

    def __init__(self, recipe: Recipe, huber_delta: float = 0.5, beat_weight: float = 0.0) -> None:
        super().__init__(recipe)
        self.huber_delta = huber_delta
        self.beat_weight = beat_weight

    def losses(self, phase: str, network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        spectral = next(module for module in network.modules() if isinstance(module, Spectral))
        ((kind, found),) = self.predict(network, batch["inputs"]).items()
        error = found - batch[kind]
        waveform = self._distance(error) * (1 + self.beat_weight * batch["mask"])
        spectrogram = self._distance(spectral.spectrogram(error[:, None]))
        return {"waveform": waveform.mean(), "spectrogram": spectrogram.mean()}

    def _distance(self, error: Tensor) -> Tensor:
        return functional.smooth_l1_loss(
            error, error.new_zeros(error.shape), reduction="none", beta=self.huber_delta
        )
