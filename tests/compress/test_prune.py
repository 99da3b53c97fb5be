from dataclasses import replace

import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("torch_pruning")

from boards.errors import FecgError  # noqa: E402
from compress.prune import count_parameters, pruned  # noqa: E402
from training.trainer.checkpoint import load_checkpoint, save_checkpoint  # noqa: E402
from training.trainer.loop import untrained  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402


@pytest.mark.parametrize("name", ["roinet-edge", "roinet-lite", "roinet-3il", "cunet"])
def test_a_pruned_network_is_smaller_and_loads_again(name, tmp_path):
    whole = untrained(load_recipe(name))
    save_checkpoint(pruned(whole, 0.25), tmp_path / "pruned")
    smaller = load_checkpoint(tmp_path / "pruned")
    assert smaller.unpruned_parameters == count_parameters(whole.network())
    assert count_parameters(smaller.network()) < 0.65 * smaller.unpruned_parameters
    assert smaller.network()(torch.zeros(1, 2, 2000)).shape == (1, len(whole.recipe.outputs), 2000)


def test_cunet_loses_whole_complex_channels_and_the_idle_ones_first():
    recipe = load_recipe("cunet")
    whole = untrained(replace(recipe, network=recipe.network | {"widths": [16, 16], "convolutions": 2}))
    for name, value in whole.weights.items():
        if name.endswith(("norm.weight", "norm.bias")):
            value.view(-1, 2)[1::4] = 0
        if name.endswith(("real.weight", "imaginary.weight")) and value.shape[1] >= 16:
            value[:, 1::4] = 0
    signal, smaller = torch.randn(1, 2, 2000), pruned(whole, 0.25)
    assert smaller.network().core.head.real.in_channels == 12
    torch.testing.assert_close(smaller.network()(signal), whole.network()(signal), atol=1e-7, rtol=1e-3)


def test_pruning_that_removes_nothing_says_so():
    recipe = load_recipe("roinet-3il")
    with pytest.raises(FecgError, match="removes no channel"):
        pruned(untrained(replace(recipe, network=recipe.network | {"widths": [8, 8, 8]})), 0.25)
