"""What a run starts from: its recipe, its weights and its name."""

from dataclasses import replace

from boards.errors import FecgError
from edge.models.registry import model_names
from training.trainer.checkpoint import Checkpoint
from training.trainer.loop import borrowed, restarted, untrained
from training.trainer.machine import say
from training.trainer.recipe import NAME, Recipe, load_recipe

GENTLER = 1 / 3  # of the rate that recovers from pruning: these weights are sound, and should stay so
TUNED = "-tuned"
ALIAS = "alias"
"""In a recipe's `compress` table: the name that the first release gave the tuned model's files."""


def first_checkpoint(
    model: str | None,
    variant: str,
    earlier: Checkpoint | None,
    name: str | None,
    own_data: bool,
    **schedule: int | None,
) -> Checkpoint:
    """The recipe is `model`'s, or else that of the `earlier` checkpoint, whose weights it starts from."""
    if model:
        recipe = load_recipe(model, variant)
    else:
        assert earlier
        recipe = earlier.recipe
    if recipe.code and recipe.code.trusted:
        say(f"Running the network's code, {recipe.code.name}.")
    same_network = earlier and (recipe.network, recipe.code) == (earlier.recipe.network, earlier.recipe.code)
    if same_network and not str(model).endswith(".toml"):  # a user's own recipe is followed as written
        recipe = recipe.for_fine_tuning()
        if own_data:
            recipe = recipe.scheduled(learning_rate=recipe.training.learning_rate * GENTLER)
    taken = {*model_names(), *([earlier.recipe.name] if earlier else [])}
    recipe = _named(recipe.scheduled(**schedule), name, (own_data or not model) and recipe.name in taken)
    if own_data and recipe.name in model_names():
        raise FecgError(f"{recipe.name} is the name of an installed model. Choose another --name")
    if earlier is None:
        return untrained(recipe)
    start = (restarted if same_network else borrowed)(earlier, recipe)
    start.network()  # refused now, and not after the scenes are made
    return start


def _named(recipe: Recipe, name: str | None, tuned: bool) -> Recipe:
    defaults = dict(recipe.compress)
    if name is not None:
        if not NAME.fullmatch(name):
            raise FecgError(f"--name {name!r} cannot be part of a file name: use letters, digits, . _ and -")
        defaults.pop(ALIAS, None)
    elif tuned and not recipe.name.endswith(TUNED):
        name, defaults[ALIAS] = f"{recipe.name}{TUNED}", recipe.name
    if name in (None, recipe.name):
        return recipe
    description = f"Tuned from {recipe.name}" if tuned else recipe.description
    return replace(recipe, name=name, description=description, compress=defaults)
