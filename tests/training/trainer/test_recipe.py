import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from tests.training.tiny import write_recipe  # noqa: E402
from training.trainer.checkpoint import build_network  # noqa: E402
from training.trainer.recipe import load_recipe, recipe_names  # noqa: E402


@pytest.mark.parametrize("variant", ["device", "paper"])
def test_every_recipe_is_named_for_its_file_and_builds(variant):
    assert {"roinet-lite", "cunet"} <= set(recipe_names(variant))
    for name in recipe_names(variant):
        recipe = load_recipe(name, variant)
        assert (recipe.name, recipe.variant) == (name, variant)
        with torch.device("meta"):
            assert list(build_network(recipe).parameters())


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("format = 1", "format = 2", "format 2"),
        ("format = 1", "format = ", "not TOML"),
        ("steps = 12", "step = 12", "step"),
        ("steps = 12", "steps = 0", "positive"),
        ("steps = 12", "steps = 1.5", "whole"),
        ('"logits"', '"mask"', "unknown kinds"),
        ('"tiny"', '"../tiny"', "file name"),
        ("normalise", "normalize", "normalize"),
        ("inputs = 2", "inputs = 3", "2 input channels"),
        ('"logits", ', "", "1 output"),
        ("roinet.RoINet", "roinet.Missing", "not a module.Class"),
        ("roinet.RoINet", "roinet.pairwise", "not a module.Class"),
        ("roinet.RoINet", "os.system", "not a module.Class"),
    ],
)
def test_a_faulty_recipe_is_refused_with_the_reason(tmp_path, old, new, reason):
    from training.trainer.loop import untrained

    with pytest.raises(FecgError, match=reason):
        untrained(load_recipe(str(write_recipe(tmp_path, old, new))))


def test_an_unknown_name_lists_the_recipes():
    with pytest.raises(FecgError, match=r"no paper recipe for 'roinet-edge'.*roinet-lite"):
        load_recipe("roinet-edge", "paper")
