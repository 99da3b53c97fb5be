"""Structured pruning: whole channels go, so the network gets smaller and faster on any runtime."""

import copy
from dataclasses import replace

import torch
import torch_pruning
from torch import Tensor, nn

from boards.errors import FecgError
from edge.models.extractor import WINDOW
from training.networks.complex_layers import ComplexLayer, Diagonal, SplitConv
from training.networks.spectral import Spectral
from training.trainer.checkpoint import Checkpoint

LANES = 8  # int8 kernels work on this many channels at a time, so widths stay multiples of it
NARROWEST = 16  # layers this narrow hold few weights and cost the most accuracy


def count_parameters(network: nn.Module) -> int:
    return sum(parameter.numel() for parameter in network.parameters())


def pruned(checkpoint: Checkpoint, share: float) -> Checkpoint:
    """Without the weakest `share` of each layer's channels. It needs fine-tuning afterwards."""
    network, recipe = checkpoint.network(), checkpoint.recipe
    before = count_parameters(network)
    example = torch.zeros(1, len(recipe.inputs) * recipe.leads, WINDOW)
    body, inputs = (
        (network.core, network.spectrogram(example)) if isinstance(network, Spectral) else (network, example)
    )
    try:
        if any(isinstance(layer, ComplexLayer) for layer in body.modules()):
            _prune_complex(body, inputs, share)
        else:
            _pruner(body, inputs, share, parts=1).step()
        smaller = replace(checkpoint, weights=network.state_dict())
        smaller.network()(example)
    except (FecgError, IndexError, RuntimeError) as error:
        raise FecgError(f"{recipe.name}: this architecture cannot be pruned; leave out --prune") from error
    if count_parameters(network) == before:
        raise FecgError(f"{recipe.name}: pruning {share:.0%} removes no channel; leave out --prune")
    return replace(smaller, unpruned_parameters=checkpoint.unpruned_parameters or before)


def _pruner(network: nn.Module, inputs: Tensor, share: float, parts: int) -> torch_pruning.pruner.BasePruner:
    """`parts` is how many real channels each channel stands for."""
    kept = [
        layer
        for name, layer in network.named_modules()
        if name == "head" or (isinstance(layer, nn.Conv2d) and parts * layer.out_channels <= NARROWEST)
    ]
    return torch_pruning.pruner.BasePruner(
        network,
        inputs,
        torch_pruning.importance.GroupMagnitudeImportance(),
        pruning_ratio=share,
        round_to=LANES // parts,
        ignored_layers=kept,
    )


def _prune_complex(core: nn.Module, inputs: Tensor, share: float) -> None:
    """Prune a real network of the same plan, and take both parts of each channel that goes from it."""
    twin = copy.deepcopy(core)
    originals: dict[nn.Module, nn.Module] = {}
    for name, layer in core.named_modules():
        if isinstance(layer, Diagonal):
            twin.set_submodule(name, nn.Identity())
        elif isinstance(layer, ComplexLayer) or name == "head":
            twin.set_submodule(name, stand_in := _magnitudes(layer))
            originals[stand_in] = layer
    for group in _pruner(twin, inputs[:, ::2], share, parts=2).step(interactive=True):
        for dependency, channels in group:
            if original := originals.get(dependency.target.module):
                outputs = dependency.handler == torch_pruning.prune_conv_out_channels
                _remove(original, channels, outputs)
        group.prune()


def _split_conv(layer: nn.Module) -> SplitConv:
    return next(module for module in layer.modules() if isinstance(module, SplitConv))


def _magnitudes(layer: nn.Module) -> nn.Conv2d:
    split = _split_conv(layer)
    parts = torch.stack([split.real.weight, split.imaginary.weight], 1).detach()
    if isinstance(layer, ComplexLayer):
        assert layer.norm.running_var is not None
        gains = layer.norm.weight.detach() / (layer.norm.running_var + layer.norm.eps).sqrt()
        parts = parts * gains.view(-1, 2, 1, 1, 1)
    stand_in = copy.deepcopy(split.real)
    stand_in.weight, stand_in.padding = nn.Parameter(parts.norm(dim=1)), "same"
    return stand_in


def _remove(layer: nn.Module, channels: list[int], outputs: bool) -> None:
    split = _split_conv(layer)
    remove = torch_pruning.prune_conv_out_channels if outputs else torch_pruning.prune_conv_in_channels
    for convolution in (split.real, split.imaginary):
        remove(convolution, list(channels))
    if outputs:
        torch_pruning.prune_batchnorm_out_channels(
            layer.norm, [2 * c + part for c in channels for part in (0, 1)]
        )
