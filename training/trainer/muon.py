"""Muon (Jordan et al. 2024): momentum whose update to each kernel is made orthogonal.

torch's own takes only matrices, and only those; this one takes a whole convolutional network.
"""

import math
from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.95
ADAM_RMS = 0.2  # of AdamW's usual update; matching it lets one learning rate serve both (Liu et al. 2025)
NARROWEST = 8  # a kernel with fewer rows or columns, such as a head's, is left to AdamW
_QUINTIC = (3.4445, -4.7750, 2.0315)  # Jordan's: five rounds bring every singular value near 1
_ROUNDS = 5
_TINY = 1e-12


def orthogonalised(matrix: Tensor) -> Tensor:
    """The matrix with its singular values near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    x = matrix / (matrix.norm() + _TINY)
    for _ in range(_ROUNDS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), x, beta=linear)
    return x


def _is_kernel(parameter: Tensor) -> bool:
    return parameter.ndim > 1 and min(len(parameter), parameter[0].numel()) >= NARROWEST


class Muon(torch.optim.AdamW):
    """Muon for kernels, and AdamW for the other parameters."""

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for kernel in group["params"]:
                if kernel.grad is not None and _is_kernel(kernel):
                    self._move(kernel, kernel.grad, group["lr"], group["weight_decay"])
                    kernel.grad = None  # so that AdamW passes over it
        super().step(closure)

    def _move(self, kernel: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        momentum = self.state[kernel].setdefault("momentum", torch.zeros_like(kernel))
        momentum.lerp_(gradient, 1 - MOMENTUM)
        update = orthogonalised(gradient.lerp(momentum, MOMENTUM).flatten(1))
        size = rate * ADAM_RMS * math.sqrt(max(update.shape))
        kernel.mul_(1 - rate * decay).sub_(update.reshape(kernel.shape), alpha=size)
