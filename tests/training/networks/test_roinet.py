import pytest

torch = pytest.importorskip("torch")

from training.networks.roinet import PAPER_WIDTHS, RoINet  # noqa: E402
from training.trainer.checkpoint import build_network  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402


def keras_count(network):
    """Keras counts each batch-norm's running mean and variance too."""
    return sum(value.numel() for name, value in network.state_dict().items() if "num_batches" not in name)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("roinet-lite", 4_631_234),
        ("roinet-4il", 4_003_522),
        ("roinet-3tc", 1_152_450),
        ("roinet-3il", 984_002),
    ],
)
def test_the_paper_recipes_have_the_published_parameter_counts(name, published):
    with torch.device("meta"):
        assert keras_count(build_network(load_recipe(name, "paper"))) == published


@pytest.mark.parametrize(("upsampling", "decoders", "millions"), [("tc", 2, 21.0), ("il", 1, 15.8)])
def test_the_five_block_networks_are_near_their_listed_sizes(upsampling, decoders, millions):
    with torch.device("meta"):
        network = RoINet(3, PAPER_WIDTHS, upsampling, decoders)
    assert keras_count(network) / 1e6 == pytest.approx(millions, rel=0.04)


@pytest.mark.parametrize("blocks", [3, 4, 5])
@pytest.mark.parametrize("upsampling", ["tc", "il"])
@pytest.mark.parametrize("decoders", [1, 2])
def test_every_member_keeps_any_length(blocks, upsampling, decoders):
    network = RoINet(3, [4] * blocks, upsampling, decoders)
    for samples in (250, 256, 2000):
        assert network(torch.randn(2, 3, samples)).shape == (2, 2, samples)


def test_with_two_decoders_each_output_has_its_own():
    network = RoINet(1, [8, 8, 8], decoders=2).eval()
    network(torch.randn(2, 1, 64))[:, 0].sum().backward()
    used = [any(p.grad.any() for p in decoder.parameters()) for decoder in network.decoders]
    assert used == [True, False]
