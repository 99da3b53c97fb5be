"""The 1-D CycleGAN's networks (Basak et al.): a ResNet generator and a PatchGAN discriminator.

Convolutions are 2-D with height 1, as in the other networks.

Where the paper (doi:10.1016/j.eswa.2023.121196) is silent or unclear:
- Its filters, 512 Hz and range of 0 to 1 become the engine's filter and 500 Hz. Leads are over their RMS; the
  scalp lead is over its peak, about zero.
- Its "dense layers" after each convolution are read as the activation alone, since the parameter count leaves
  no room for them. With widths 16, 32 and 64 and 13 blocks, the generator has 0.342 M parameters against the
  published 0.337 M.
- Kernels are 7 at each end, 3 elsewhere, and 4 in the transposed convolutions. The discriminator has widths
  16 to 128, which gives the published 0.044 M.
- Equation 6 compares Y with G1(Y). We take G1(X), and a cycle loss of weight 1, as its algorithm does.
- Equation 5 divides by a correlation, which is held at 0.2 or more.

The `device` recipe has zero padding and no dropout. It trains on 1.5 s of leads in any order and polarity,
and only an eighth of each batch takes the way back and meets the discriminators.
"""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

PAPER_WIDTHS = (16, 32, 64)


def _conv(source: int, width: int, taps: int, padding: str, stride: int = 1) -> list[nn.Module]:
    shape = (1, taps), (1, stride), (0, taps // 2)
    convolution = nn.Conv2d(source, width, *shape, bias=False, padding_mode=padding)  # type: ignore[arg-type]
    return [convolution, nn.BatchNorm2d(width)]


class _ResnetBlock(nn.Module):
    def __init__(self, width: int, padding: str, dropout: float) -> None:
        super().__init__()
        first, second = (_conv(width, width, 3, padding) for _ in range(2))
        nn.init.zeros_(second[1].get_parameter("weight"))  # thirteen blocks learn sooner from the identity
        self.body = nn.Sequential(*first, nn.ReLU(), nn.Dropout(dropout), *second)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


class _Up(nn.Module):
    """Doubles the length. It is trimmed afterwards, since export rewrites only unpadded ones into int8."""

    def __init__(self, source: int, width: int) -> None:
        super().__init__()
        spread = nn.ConvTranspose2d(source, width, (1, 4), (1, 2), bias=False)
        self.body = nn.Sequential(spread, nn.BatchNorm2d(width), nn.ReLU())

    def forward(self, x: Tensor) -> Tensor:
        return self.body(x)[..., 1:-1]


class Generator(nn.Module):
    """B × inputs × samples to B × outputs × samples, from -1 to 1. `padding` is `reflect` or `zeros`."""

    def __init__(
        self,
        inputs: int = 4,
        outputs: int = 1,
        widths: Sequence[int] = PAPER_WIDTHS,
        blocks: int = 13,
        padding: str = "reflect",
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        down = [*_conv(inputs, widths[0], 7, padding), nn.ReLU()]
        for narrow, wide in pairwise(widths):
            down += [*_conv(narrow, wide, 3, "zeros", stride=2), nn.ReLU()]
        self.down = nn.Sequential(*down)
        self.blocks = nn.Sequential(*(_ResnetBlock(widths[-1], padding, dropout) for _ in range(blocks)))
        self.up = nn.Sequential(*(_Up(wide, narrow) for wide, narrow in pairwise(reversed(widths))))
        self.head = nn.Conv2d(widths[0], outputs, (1, 7), padding=(0, 3))

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.up(self.blocks(self.down(x.unsqueeze(2))))).tanh().squeeze(2)


class PatchDiscriminator(nn.Module):
    """One score for each patch of B × inputs × samples: 1 for a real signal, 0 for a made one."""

    def __init__(self, inputs: int, widths: Sequence[int] = (16, 32, 64, 128)) -> None:
        super().__init__()
        layers = [nn.Conv2d(inputs, widths[0], (1, 4), (1, 2), (0, 1)), nn.LeakyReLU(0.2)]
        for source, width in pairwise(widths):
            stride = 1 if width == widths[-1] else 2
            convolution = nn.Conv2d(source, width, (1, 4), (1, stride), (0, 1), bias=False)
            layers += [convolution, nn.BatchNorm2d(width), nn.LeakyReLU(0.2)]
        self.layers = nn.Sequential(*layers, nn.Conv2d(widths[-1], 1, (1, 4), padding=(0, 1)))

    def forward(self, x: Tensor) -> Tensor:
        return self.layers(x.unsqueeze(2)).flatten(1)
