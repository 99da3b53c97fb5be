"""Rewrites that leave a network's function alone and let all of it run in int8.

Batch-norms are folded. For ONNX, a transposed convolution becomes an ordinary one for the even and the odd
samples, since onnxruntime has no integer kernel for it.
"""

import copy
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval

from training.networks.spectral import Spectral


def exportable(network: nn.Module, transposed: bool) -> nn.Module:
    """A copy of the part that becomes the graph, with batch-norms folded.

    `transposed` says whether the runtime has an integer transposed convolution; onnxruntime has none.
    """
    graph = copy.deepcopy(network.core if isinstance(network, Spectral) else network).eval()
    rewrites = [_plain, _folded, _ungrouped] + ([] if transposed else [_polyphase])
    for rewrite in rewrites:
        graph = _everywhere(graph, rewrite)
    return graph.eval()


def _everywhere(module: nn.Module, rewrite: Callable[[nn.Module], nn.Module]) -> nn.Module:
    module = rewrite(module)
    for name, child in module.named_children():
        setattr(module, name, _everywhere(child, rewrite))
    return module


def _plain(module: nn.Module) -> nn.Module:
    plain = getattr(module, "plain", None)
    return plain() if plain else module


def _folded(module: nn.Module) -> nn.Module:
    if type(module) is not nn.Sequential:
        return module
    for index in range(1, len(module)):
        convolution, norm = module[index - 1], module[index]
        if isinstance(convolution, nn.Conv2d | nn.ConvTranspose2d) and isinstance(norm, nn.BatchNorm2d):
            module[index - 1] = fuse_conv_bn_eval(convolution.eval(), norm, convolution.transposed)
            module[index] = nn.Identity()
    return module


def _ungrouped(module: nn.Module) -> nn.Module:
    """Two groups run faster as one convolution with zeros."""
    if isinstance(module, nn.Conv2d) and module.groups == 2:
        first, second = module.weight.detach().chunk(2)
        rows = [
            torch.cat([first, torch.zeros_like(first)], 1),
            torch.cat([torch.zeros_like(second), second], 1),
        ]
        module.weight, module.groups = nn.Parameter(torch.cat(rows)), 1
    return module


def _polyphase(module: nn.Module) -> nn.Module:
    """A 4-tap stride-2 transposed convolution is two 2-tap ones, for the even and the odd samples."""
    spread, *after = list(module.children()) or [module]
    if type(module) is not nn.Sequential or not isinstance(spread, nn.ConvTranspose2d):
        return module
    shape = spread.kernel_size, spread.stride, spread.padding, spread.output_padding, spread.groups
    pointwise = all(isinstance(layer, nn.ReLU | nn.Identity) for layer in after)
    if shape != ((1, 4), (1, 2), (0, 0), (0, 0), 1) or not pointwise:
        return module
    taps = spread.weight.detach().transpose(0, 1)
    phases = nn.Conv2d(spread.in_channels, 2 * spread.out_channels, (1, 2), padding=(0, 1), bias=False)
    phases.weight = nn.Parameter(torch.cat([taps[..., [2, 0]], taps[..., [3, 1]]]))
    if spread.bias is not None:
        phases.bias = nn.Parameter(spread.bias.detach().repeat(2))
    return nn.Sequential(phases, *after, _Interleave(spread.out_channels))


class _Interleave(nn.Module):
    """From two phases' channels to twice the length. Channels last, as int8 runs, this moves no memory."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels = channels

    def forward(self, x: Tensor) -> Tensor:
        return x.permute(0, 2, 3, 1).flatten(2).unflatten(2, (-1, self.channels)).permute(0, 3, 1, 2)
