"""A graph and its manifest, as the engine's `Extractor`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.models.calibration import Calibration
from edge.models.extractor import Extraction, Window
from edge.models.kinds import OUTPUTS, Features
from edge.models.manifest import Manifest
from firmware_bridge.blocks import Floats

FULL_ENOUGH = 0.95  # of the fullest lead's samples


@dataclass(frozen=True)
class Network:
    manifest: Manifest
    run: Callable[[np.ndarray], np.ndarray]
    sha256: str | None = None
    """Of its whole file, as `sha256sum` prints it. Results record it, since two models can share a name."""

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def leads(self) -> int:
        return self.manifest.leads

    @property
    def calibration(self) -> Calibration | None:
        return self.manifest.calibration

    def signals(self, window: Window) -> dict[str, Floats]:
        """Every output by its meaning: `fetal`, and `beats` and `maternal` if the network gives them."""
        manifest, stft = self.manifest, self.manifest.stft
        features = Features(window.lead, window.residual)
        inputs = features.stack(manifest.inputs)
        channels = self.run((stft.forward(inputs) if stft else inputs)[None])[0].astype(np.float64)
        if stft:
            channels = stft.inverse(channels, manifest.window)
        return {
            OUTPUTS[kind].meaning: OUTPUTS[kind].decode(channel, features)
            for kind, channel in zip(manifest.outputs, channels, strict=True)
        }

    def extract(self, window: Window) -> Extraction:
        window = _fullest_first(window) if self.leads > 1 else window
        signals, evidence = self.signals(window), self.manifest.evidence
        logits = evidence.logits(signals["fetal"], window.residual[0]) if evidence else signals["beats"]
        return Extraction(logits, signals["fetal"], qrs_only="fetal_asinh" in self.manifest.outputs)


def _fullest_first(window: Window) -> Window:
    """Outputs are scaled and judged by the first lead, so one that is loose gives way to the next."""
    heard = np.count_nonzero(window.residual, axis=1)
    order = np.roll(np.arange(len(heard)), -int(np.argmax(heard >= FULL_ENOUGH * heard.max())))
    return Window(window.history[order], window.residual[order], window.maternal_beats)
