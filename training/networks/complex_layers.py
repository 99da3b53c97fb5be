"""CUNet's layers, real-split: complex channel `c` is the real channels `2c` (real part) and `2c + 1`.

A layer's `plain()` is the same function made of stock torch layers, and is what gets exported.
"""

from collections.abc import Iterable, Sequence
from functools import reduce

import torch
from torch import Tensor, nn
from torch.nn import functional

# With a + ib in, CReLU and GroupSort are both sums of the ReLUs of a, -a, b, -b and a - b.
_RAMPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1))
_FROM_RAMPS = {
    "crelu": ((1, 0, 0, 0, 0), (0, 0, 1, 0, 0)),
    "groupsort": ((1, -1, 0, 0, -1), (0, 0, 1, -1, 1)),
}
ACTIVATIONS = ("crelu", "gk", "groupsort")
_SMOOTH = 1e-8  # the gradient of a modulus is undefined at zero


def fixed_conv(weight: Tensor, bias: Tensor | None = None) -> nn.Conv2d:
    """A convolution that keeps the size and has these weights."""
    width, source, taps, _ = weight.shape
    convolution = nn.Conv2d(source, width, taps, padding=taps // 2, bias=bias is not None)
    convolution.weight = nn.Parameter(weight.detach().clone())
    if bias is not None:
        convolution.bias = nn.Parameter(bias.detach().clone())
    return convolution


def _each_channel(matrix: Tensor, channels: int) -> Tensor:
    """The 1 × 1 kernel that applies a small matrix to every complex channel on its own."""
    return torch.kron(torch.eye(channels, device=matrix.device), matrix.contiguous())[..., None, None]


class ActivationMix(nn.Module):
    """A convex mix of complex activations, with learned shares (the paper's equations 3 to 6)."""

    def __init__(self, kinds: Sequence[str] = ACTIVATIONS) -> None:
        super().__init__()
        if not kinds or set(kinds) - set(ACTIVATIONS):
            raise ValueError(f"activations are chosen from {', '.join(ACTIVATIONS)}")
        self.kinds = tuple(kinds)
        self.logits = nn.Parameter(torch.zeros(len(kinds)))

    def _mix(self, values: Iterable[Tensor]) -> Tensor:
        return reduce(torch.add, map(torch.mul, self.logits.softmax(0), values))

    def _kernels(self, channels: int) -> tuple[Tensor, Tensor]:
        """Into the ramps and back. Convolutions train faster than strided arithmetic, and stay in int8."""
        back = self._mix(self.logits.new_tensor(_FROM_RAMPS[kind]) for kind in self.kinds)
        return _each_channel(self.logits.new_tensor(_RAMPS), channels), _each_channel(back, channels)

    def forward(self, z: Tensor) -> Tensor:
        if "gk" not in self.kinds:
            into, back = self._kernels(z.shape[1] // 2)
            return functional.conv2d(functional.conv2d(z, into).relu(), back)
        a, b = z[:, 0::2], z[:, 1::2]
        shrink = 1 / (1 + (a * a + b * b + _SMOOTH).sqrt())
        excess = (a - b).relu()
        parts = {
            "crelu": (a.relu(), b.relu()),
            "gk": (a * shrink, b * shrink),
            "groupsort": (a - excess, b + excess),
        }
        mixed = [self._mix(parts[kind][half] for kind in self.kinds) for half in (0, 1)]
        return torch.stack(mixed, 2).flatten(1, 2)

    def plain_layers(self, channels: int) -> list[nn.Module]:
        if "gk" in self.kinds:
            return [self]
        into, back = self._kernels(channels)
        return [fixed_conv(into), nn.ReLU(), fixed_conv(back)]


class SplitConv(nn.Module):
    """Equation 1: one real kernel for the real part, another for the imaginary part, no cross terms."""

    def __init__(self, source: int, width: int, taps: int) -> None:
        super().__init__()
        self.real = nn.Conv2d(source, width, taps, bias=False)
        self.imaginary = nn.Conv2d(source, width, taps, bias=False)

    def _kernel(self) -> Tensor:
        """Both as one kernel with zeros for the cross terms: one wide convolution beats two narrow ones."""
        real, imaginary = self.real.weight, self.imaginary.weight
        zeros = torch.zeros_like(real)
        rows = [torch.stack(row, 2).flatten(1, 2) for row in ((real, zeros), (zeros, imaginary))]
        return torch.stack(rows, 1).flatten(0, 1)

    def forward(self, z: Tensor) -> Tensor:
        return functional.conv2d(z, self._kernel(), padding=self.real.kernel_size[0] // 2)

    def plain(self) -> nn.Module:
        return fixed_conv(self._kernel())


class ComplexLayer(nn.Module):
    """A 3 × 3 split convolution, a batch-norm of each part, and the activation."""

    def __init__(self, source: int, width: int, activations: Sequence[str]) -> None:
        super().__init__()
        self.convolution = SplitConv(source, width, 3)
        self.norm = nn.BatchNorm2d(2 * width)
        self.activation = ActivationMix(activations)

    def forward(self, z: Tensor) -> Tensor:
        return self.activation(self.norm(self.convolution(z)))

    def plain(self) -> nn.Module:
        activation = self.activation.plain_layers(self.norm.num_features // 2)
        return nn.Sequential(self.convolution.plain(), self.norm, *activation)


class Diagonal(nn.Module):
    """Equation 2: turns each time-frequency bin by its own learned angle, the same in every channel."""

    def __init__(self, channels: int, grid: tuple[int, int]) -> None:
        super().__init__()
        self.angle = nn.Parameter(torch.zeros(1, 1, *grid))
        self.times_i: Tensor
        self.register_buffer(
            "times_i", _each_channel(torch.tensor([[0.0, -1.0], [1.0, 0.0]]), channels), False
        )

    def forward(self, z: Tensor) -> Tensor:
        angle = self.angle[..., : z.shape[-1]]
        return z * angle.cos() + functional.conv2d(z, self.times_i) * angle.sin()

    def plain(self) -> nn.Module:
        return _Turn(self.angle.detach().expand(1, len(self.times_i), -1, -1), self.times_i)


class _Turn(nn.Module):
    def __init__(self, angle: Tensor, times_i: Tensor) -> None:
        super().__init__()
        self.cos, self.sin = nn.Buffer(angle.cos()), nn.Buffer(angle.sin())
        self.times_i = fixed_conv(times_i)

    def forward(self, z: Tensor) -> Tensor:
        return z * self.cos + self.times_i(z) * self.sin
