"""Each real-split layer against the same thing in complex arithmetic."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from training.networks.complex_layers import ActivationMix, Diagonal, SplitConv  # noqa: E402
from training.networks.cunet import CUNet  # noqa: E402
from training.trainer.checkpoint import build_network  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402

ACTIVATIONS = {
    "crelu": lambda z: torch.complex(z.real.relu(), z.imag.relu()),
    "gk": lambda z: z / (1 + z.abs()),
    "groupsort": lambda z: torch.complex(torch.minimum(z.real, z.imag), torch.maximum(z.real, z.imag)),
}


@pytest.fixture
def z():
    torch.manual_seed(0)
    return 3 * torch.randn(2, 3, 4, 6, dtype=torch.complex64)


def through(layer, z):
    parts = layer(torch.stack([z.real, z.imag], 2).flatten(1, 2))
    return torch.complex(parts[:, 0::2], parts[:, 1::2])


def test_the_split_convolution_is_equation_1(z):
    layer, convolve = SplitConv(3, 5, 3), torch.nn.functional.conv2d
    expected = convolve(z.real, layer.real.weight, padding=1) + 1j * convolve(
        z.imag, layer.imaginary.weight, padding=1
    )
    for form in (layer, layer.plain()):
        torch.testing.assert_close(through(form, z), expected)


def test_the_diagonal_layer_turns_each_bin_by_its_own_angle(z):
    layer = Diagonal(3, (4, 6))
    torch.nn.init.uniform_(layer.angle, 0, 2 * np.pi)
    for form in (layer, layer.plain()):
        torch.testing.assert_close(through(form, z), z * torch.exp(1j * layer.angle))


@pytest.mark.parametrize("kinds", [*([kind] for kind in ACTIVATIONS), ["crelu", "groupsort"], [*ACTIVATIONS]])
def test_the_activation_is_a_convex_mix(z, kinds):
    layer = ActivationMix(kinds)
    torch.nn.init.normal_(layer.logits)
    shares = layer.logits.exp() / layer.logits.exp().sum()
    expected = sum(share * ACTIVATIONS[kind](z) for share, kind in zip(shares, kinds, strict=True))
    for form in (layer, torch.nn.Sequential(*layer.plain_layers(3))):
        torch.testing.assert_close(through(form, z), expected)


@pytest.mark.parametrize("kinds", [["crelu", "groupsort"], [*ACTIVATIONS]])
def test_every_parameter_learns_even_from_a_half_silent_window(kinds):
    torch.manual_seed(0)
    network = CUNet({"fft": 16, "window": 16, "hop": 8, "bins": 4}, [2, 2], convolutions=1, activations=kinds)
    signal = torch.randn(2, 1, 2000) * (torch.arange(2000) < 1000)
    (network(signal) - signal).square().mean().backward()
    assert all(p.grad.isfinite().all() and p.grad.any() for p in network.parameters())


def test_training_and_the_device_compute_the_same_spectrogram_and_inverse():
    network = CUNet({"fft": 256, "window": 100, "hop": 15, "bins": 128}, [1, 1, 1, 1])
    signals = torch.randn(1, 2, 2000)
    spectra = network.spectrogram(signals)
    np.testing.assert_allclose(spectra[0], network.stft.forward(signals[0].numpy()), atol=1e-4)
    altered = torch.randn_like(spectra)
    np.testing.assert_allclose(
        network.signals(altered, 2000)[0], network.stft.inverse(altered[0].numpy(), 2000), atol=1e-4
    )


def test_the_paper_recipe_builds_at_the_authors_size():
    with torch.device("meta"):
        network = build_network(load_recipe("cunet", "paper"))
    assert network.core.first.angle.shape[2] == 128
    assert network.core.body.down[-1][-1].convolution.real.out_channels == 1024
