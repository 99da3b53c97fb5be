"""Further training in the service of compression: after pruning, and under simulated int8."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace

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
    graph = _Wrapped(exportable(network, transposed=False))
    _hold_zeros(graph)
    tensors = [torch.from_numpy(example) for example in examples]
    with silenced():
        import nncf
        from nncf.onnx.graph.passes import compress_quantize_weights_transformation

        _use_plain_fake_quantizers()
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
        _unshare_quantizers(aware)
        stripped = nncf.strip(aware.cpu().eval(), example_input=tensors[0])
        model = onnx.load_from_string(float_onnx(stripped, examples[0]))
        compress_quantize_weights_transformation(model)
    return compact(model)


class _Wrapped(nn.Module):
    """NNCF adds a child to the outermost module, which a `Sequential` would try to run as a layer."""

    def __init__(self, graph: nn.Module) -> None:
        super().__init__()
        self.graph = graph

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.graph(x)


def _use_plain_fake_quantizers() -> None:
    """NNCF would compile its own on first use: minutes of work, a compiler, and a failure after 60 s."""
    from nncf.torch.quantization import extensions, reference

    plain = reference.torch_executor
    functions = SimpleNamespace(Quantize_forward=plain.forward, Quantize_backward=plain.backward)
    for namespace in (extensions.QuantizedFunctionsCPU, extensions.QuantizedFunctionsCUDA):
        namespace._loaded_namespace = functions


def _unshare_quantizers(aware: nn.Module) -> None:
    """The inputs of a concatenation share one quantizer, and NNCF would strip only its first use."""
    from nncf.torch.function_hook.wrapper import get_hook_storage

    hooks = get_hook_storage(aware)
    for name, hook in list(hooks.named_hooks(remove_duplicate=False)):
        hooks.set_submodule(name, copy.deepcopy(hook))


def _hold_zeros(graph: nn.Module) -> None:
    """The zeros that export puts into split and grouped convolutions are architecture, not weights."""
    for layer in graph.modules():
        if isinstance(layer, nn.Conv2d):
            free = layer.weight.detach() != 0
            layer.weight.register_hook(lambda gradient, free=free: gradient * free.to(gradient.device))
