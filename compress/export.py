"""A float model's manifest, and its float and int8 graphs for each back end.

- The int8 ranges are found on simulated windows, where a network with no mask also gets its beat evidence.
- For ONNX, NNCF's graph is kept if only its last convolution stayed in float, which leaves the logits
  unrounded. Otherwise onnxruntime's quantizer is tried too, and the graph with more integer operators wins.
- In TFLite every tensor is int8, the input and the output included.
- An int8 output of logits is held to -9 to 7, in steps of 1/16, so that a rare extreme does not coarsen the
  rest.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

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
from training.calibration import EVIDENCE_WINDOWS, fit_evidence
from training.simulated import as_windows, unseen_windows
from training.trainer.checkpoint import Checkpoint

RANGE_WINDOWS = 128  # for the int8 ranges; more only adds rarer extremes, which coarsen the steps


def unfitted_evidence(outputs: tuple[str, ...]) -> Evidence | None:
    """Holds the place of the beat evidence, if a model with these outputs needs it."""
    has_mask = any(kind in OUTPUTS and OUTPUTS[kind].meaning == "beats" for kind in outputs)
    return None if has_mask else Evidence((0.0,) * CUES)


class FloatModel(ABC):
    """Each part is made when it is first needed. Ranges and beat evidence are fitted on simulation."""

    @property
    @abstractmethod
    def outline(self) -> Manifest:
        """The manifest, before anything in it is fitted."""

    @property
    @abstractmethod
    def float_onnx(self) -> bytes: ...

    @property
    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Its size and its history, for the manifest."""

    @cached_property
    def manifest(self) -> Manifest:
        if self.outline.evidence is None:
            return self.outline
        model = Network(self.outline, BACKENDS["onnx"].open(self.float_onnx))
        batch = unseen_windows(EVIDENCE_WINDOWS, self.outline.leads)
        waveforms = (model.signals(window)["fetal"] for window in as_windows(batch))
        evidence = fit_evidence(zip(waveforms, batch.residual[:, 0], batch.mask[:, 0], strict=True))
        return replace(self.outline, evidence=evidence)

    def inputs(self, count: int) -> list[np.ndarray]:
        """Of the graph."""
        batch, stft = unseen_windows(count, self.outline.leads), self.outline.stft
        signals = Features(batch.lead, batch.residual).stack(self.outline.inputs)
        return [(stft.forward(window) if stft else window)[None] for window in signals]

    @cached_property
    def examples(self) -> list[np.ndarray]:
        return self.inputs(RANGE_WINDOWS)

    @cached_property
    def _limits(self) -> to_onnx.Limits:
        """The range of the output tensor, when every channel's is known and they are signals, not spectra."""
        known = [limits for kind in self.outline.outputs if (limits := OUTPUTS[kind].limits)]
        if self.outline.stft or len(known) < len(self.outline.outputs):
            return None
        return min(low for low, _ in known), max(high for _, high in known)

    def float_model(self) -> Network:
        return Network(self.manifest, BACKENDS["onnx"].open(self.float_onnx))

    def int8_onnx(self, quantizer: str) -> tuple[bytes, str]:
        """The graph, and which quantizer made it."""
        graph, examples, limits = self.float_onnx, self.examples, self._limits
        with silenced():
            return to_onnx.int8_onnx(graph, examples, limits, quantizer)


@dataclass(frozen=True)
class Export(FloatModel):
    """Of a checkpoint, which can also be pruned, trained further and converted to TFLite."""

    checkpoint: Checkpoint

    @cached_property
    def network(self) -> nn.Module:
        return self.checkpoint.network()

    @cached_property
    def outline(self) -> Manifest:
        recipe = self.checkpoint.recipe
        return Manifest(
            recipe.name,
            tuple(recipe.inputs),
            tuple(recipe.outputs),
            recipe.leads,
            stft=getattr(self.network, "stft", None),
            evidence=unfitted_evidence(tuple(recipe.outputs)),
            description=recipe.description,
            trained_on="; then ".join(self.checkpoint.trained_on),
        )

    @property
    def figures(self) -> dict[str, Any]:
        return {
            "recipe": self.checkpoint.recipe.variant,
            "training_cpu_s": round(self.checkpoint.cpu_s),
            "parameters": sum(parameter.numel() for parameter in self.network.parameters()),
            "unpruned_parameters": self.checkpoint.unpruned_parameters,
        }

    @cached_property
    def float_onnx(self) -> bytes:
        with silenced():
            return to_onnx.float_onnx(exportable(self.network, transposed=False), self.inputs(1)[0])

    @cached_property
    def float_tflite(self) -> bytes:
        with silenced():
            from compress.formats.to_tflite import float_tflite  # takes seconds to import

            return float_tflite(exportable(self.network, transposed=True), self.inputs(1)[0])

    def int8_tflite(self) -> bytes:
        graph, examples, limits = self.float_tflite, self.examples, self._limits
        with silenced():
            from compress.formats.to_tflite import int8_tflite

            return int8_tflite(graph, examples, limits)
