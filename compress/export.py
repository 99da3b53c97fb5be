"""A checkpoint's manifest, and its float and int8 graphs for each back end."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from torch import nn

from compress.formats import to_onnx
from compress.formats.rewrite import exportable
from edge.models.backends import BACKENDS
from edge.models.backends.quiet import silenced
from edge.models.evidence import CUES, Evidence
from edge.models.kinds import OUTPUTS, Features
from edge.models.manifest import Manifest
from edge.models.network import Network
from training.calibration import fit_evidence
from training.data.batches import Batch
from training.simulated import as_windows, unseen_windows
from training.trainer.checkpoint import Checkpoint

RANGE_WINDOWS = 128  # for the int8 ranges; more only adds rarer extremes, which coarsen the steps
EVIDENCE_WINDOWS = 400


@dataclass(frozen=True)
class Export:
    """Each part is made when it is first needed. All calibration is on simulation."""

    checkpoint: Checkpoint

    @cached_property
    def network(self) -> nn.Module:
        return self.checkpoint.network()

    @cached_property
    def manifest(self) -> Manifest:
        recipe = self.checkpoint.recipe
        has_mask = any(OUTPUTS[kind].meaning == "beats" for kind in recipe.outputs)
        manifest = Manifest(
            recipe.name,
            tuple(recipe.inputs),
            tuple(recipe.outputs),
            recipe.leads,
            stft=getattr(self.network, "stft", None),
            evidence=None if has_mask else Evidence((0.0,) * CUES),
            description=recipe.description,
            trained_on="; then ".join(self.checkpoint.trained_on),
        )
        return manifest if has_mask else replace(manifest, evidence=self._evidence(manifest))

    def _evidence(self, manifest: Manifest) -> Evidence:
        model = Network(manifest, BACKENDS["onnx"].open(self.float_onnx))
        batch = unseen_windows(EVIDENCE_WINDOWS, manifest.leads)
        waveforms = (model.signals(window)["fetal"] for window in as_windows(batch))
        return fit_evidence(zip(waveforms, batch.residual[:, 0], batch.mask[:, 0], strict=True))

    def _inputs(self, batch: Batch) -> list[np.ndarray]:
        stft = getattr(self.network, "stft", None)
        signals = Features(batch.lead, batch.residual).stack(self.checkpoint.recipe.inputs)
        return [(stft.forward(window) if stft else window)[None] for window in signals]

    @cached_property
    def examples(self) -> list[np.ndarray]:
        """Inputs of the graph."""
        return self._inputs(unseen_windows(RANGE_WINDOWS, self.checkpoint.recipe.leads))

    @cached_property
    def _example(self) -> np.ndarray:
        return self._inputs(unseen_windows(1, self.checkpoint.recipe.leads))[0]

    @cached_property
    def _limits(self) -> to_onnx.Limits:
        """The range of the output tensor, when every channel's is known and they are signals, not spectra."""
        known = [limits for kind in self.manifest.outputs if (limits := OUTPUTS[kind].limits)]
        if self.manifest.stft or len(known) < len(self.manifest.outputs):
            return None
        return min(low for low, _ in known), max(high for _, high in known)

    @cached_property
    def float_onnx(self) -> bytes:
        with silenced():
            return to_onnx.float_onnx(exportable(self.network, transposed=False), self._example)

    @cached_property
    def float_tflite(self) -> bytes:
        with silenced():
            from compress.formats.to_tflite import float_tflite  # takes seconds to import

            return float_tflite(exportable(self.network, transposed=True), self._example)

    def float_model(self) -> Network:
        return Network(self.manifest, BACKENDS["onnx"].open(self.float_onnx))

    def int8_onnx(self, quantizer: str) -> tuple[bytes, str]:
        """The graph, and which quantizer made it."""
        graph, examples, limits = self.float_onnx, self.examples, self._limits
        with silenced():
            return to_onnx.int8_onnx(graph, examples, limits, quantizer)

    def int8_tflite(self) -> bytes:
        graph, examples, limits = self.float_tflite, self.examples, self._limits
        with silenced():
            from compress.formats.to_tflite import int8_tflite

            return int8_tflite(graph, examples, limits)
