"""Further training in the service of compression: after pruning, and under simulated int8."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import onnx
import torch
from torch import nn

from compress.formats.rewrite import exportable
from compress.formats.to_onnx import compact, float_onnx
from edge.models.backends.quiet import silenced
from training.feeds.feed import Feed
from training.networks.spectral import Spectral
from training.trainer.checkpoint import Checkpoint
from training.trainer.loop import Trainer, restarted
from training.trainer.machine import open_machine
from training.trainer.run import shown

AWARE_RATE = 0.01  # of the recipe's learning rate: the norms are folded away, and nothing else steadies it


def fine_tuned(checkpoint: Checkpoint, feed: Feed, steps: int) -> Checkpoint:
    with open_machine() as machine:
        trainer = Trainer(restarted(checkpoint, checkpoint.recipe.for_fine_tuning(steps)), feed, machine)
        for _ in shown(trainer, "fine-tuning", steps):
            pass
    tuned = trainer.checkpoint()
    weights = {name: tensor.cpu() for name, tensor in tuned.weights.items()}
    return replace(checkpoint, weights=weights, cpu_s=tuned.cpu_s, trained_on=tuned.trained_on, state={})


def aware_onnx(checkpoint: Checkpoint, feed: Feed, steps: int, examples: Sequence[np.ndarray]) -> bytes:
    """An int8 ONNX graph whose weights and ranges were trained with NNCF's fake quantizers in place."""
    network, recipe = checkpoint.network(), checkpoint.recipe
    graph = exportable(network, transposed=False)
    _hold_zeros(graph)
    tensors = [torch.from_numpy(example) for example in examples]
    with silenced():
        import nncf
        from nncf.onnx.graph.passes import compress_quantize_weights_transformation

        advanced = nncf.AdvancedQuantizationParameters(overflow_fix=nncf.OverflowFix.ENABLE)
        aware = nncf.quantize(
            graph, nncf.Dataset(tensors), subset_size=len(tensors), advanced_parameters=advanced
        )
    if isinstance(network, Spectral):
        network.core = aware
    gentle = recipe.scheduled(
        steps=steps, learning_rate=recipe.training.learning_rate * AWARE_RATE, weight_decay=0
    )
    with open_machine() as machine:
        # Rounding to bfloat16 is as coarse as the rounding that is being learned.
        exact = replace(machine, bfloat16=False)
        trainer = Trainer(
            restarted(checkpoint, gentle), feed, exact, network if isinstance(network, Spectral) else aware
        )
        for _ in shown(trainer, "quantization-aware training", steps):
            pass
    with silenced():
        stripped = nncf.strip(aware.cpu().eval(), example_input=tensors[0])
        model = onnx.load_from_string(float_onnx(stripped, examples[0]))
        compress_quantize_weights_transformation(model)
    return compact(model)


def _hold_zeros(graph: nn.Module) -> None:
    """The zeros that export puts into split and grouped convolutions are architecture, not weights."""
    for layer in graph.modules():
        if isinstance(layer, nn.Conv2d):
            free = layer.weight.detach() != 0
            layer.weight.register_hook(lambda gradient, free=free: gradient * free.to(gradient.device))
