from dataclasses import replace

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
@pytest.mark.parametrize(("decoders", "fold"), [(1, 1), (2, 1), (1, 2)])
def test_every_member_keeps_any_length(blocks, upsampling, decoders, fold):
    network = RoINet(3, [4] * blocks, upsampling, decoders, fold=fold)
    for samples in (250, 256, 2000):
        assert network(torch.randn(2, 3, samples)).shape == (2, 2, samples)


def test_with_two_decoders_each_output_has_its_own():
    network = RoINet(1, [8, 8, 8], decoders=2).eval()
    network(torch.randn(2, 1, 64))[:, 0].sum().backward()
    used = [any(p.grad.any() for p in decoder.parameters()) for decoder in network.decoders]
    assert used == [True, False]


def reach_s(network):
    """How far from the middle of a window its logit there looks."""
    torch.manual_seed(0)
    x = torch.randn(4, 2, 2000, requires_grad=True)
    network.eval()(x)[:, 0, 1000].sum().backward()
    return (x.grad.abs().sum((0, 1)).nonzero() - 1000).abs().max() / 500


@pytest.mark.parametrize("name", ["roinet-lite", "roinet-4il", "roinet-3tc", "roinet-3il"])
def test_a_device_recipe_sees_the_whole_window_and_the_paper_s_blocks_do_not(name):
    recipe = load_recipe(name)
    plain = replace(recipe, network=recipe.network | {"fold": 1, "dilations": None})
    assert reach_s(build_network(recipe)) > 1.9
    assert reach_s(build_network(plain)) < 0.3


@pytest.mark.parametrize("settings", [{"fold": 0}, {"dilations": [[1, 2, 4]]}, {"dilations": [[1, 2]] * 3}])
def test_a_wrong_fold_or_dilation_is_refused(settings):
    with pytest.raises(ValueError, match="three dilations"):
        RoINet(2, [8, 8, 8], **settings)
