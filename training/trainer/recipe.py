"""A recipe says, as TOML, what is trained, on what, and how. The shipped ones are in `training/recipes`."""

import importlib
import re
import tomllib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from boards.errors import FecgError
from edge.models.kinds import INPUTS, OUTPUTS
from training.trainer.own_code import OwnCode

FORMAT = 1
RECIPES = Path(__file__).parent.parent / "recipes"
NAME = re.compile(r"\w[\w.-]*")
"""Of a model. It becomes part of file names."""
FINE_TUNING_STEPS = 1000
FINE_TUNING_RATE = 0.3  # of the recipe's learning rate: enough to recover from pruning

Built = TypeVar("Built")


@dataclass(frozen=True)
class Schedule:
    """A linear rise of the learning rate and then a cosine fall."""

    steps: int
    batch: int = 32
    """Windows per step and per process."""
    crop: int = 0
    """If not 0, only this many samples of each window are learned from, after its features are made."""
    learning_rate: float = 3e-3
    weight_decay: float = 0.01
    betas: tuple[float, float] = (0.9, 0.99)
    warm_up: float = 0.05
    """The share of the steps in which the learning rate rises."""
    clip_norm: float = 1.0
    seed: int = 0
    optimiser: str = "adamw"
    """Or `muon`, with which a convolutional network learns more from a step."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "betas", tuple(self.betas))
        if not all(isinstance(count, int) for count in (self.steps, self.batch, self.crop, self.seed)):
            raise ValueError("steps, batch, crop and seed must be whole numbers")
        if min(self.steps, self.batch) < 1 or self.learning_rate <= 0 or min(self.seed, self.crop) < 0:
            raise ValueError(
                "steps, batch and learning_rate must be positive, and seed and crop not negative"
            )
        if self.optimiser not in ("adamw", "muon"):
            raise ValueError("the optimiser is adamw or muon")


@dataclass(frozen=True)
class Recipe:
    name: str
    variant: str
    """`device` or `paper`."""
    description: str
    inputs: list[str]
    outputs: list[str]
    """Kinds from `edge.models.kinds`, in channel order."""
    network: dict[str, Any]
    objective: dict[str, Any]
    data: dict[str, Any]
    """Each has a `kind`, `module.Class` in its package; the other keys are the class's arguments."""
    training: Schedule
    leads: int = 1
    compress: dict[str, Any] = field(default_factory=dict)
    """Defaults for `python -m compress`."""
    code: OwnCode | None = None
    """The user's own file, if the network's kind is `FILE.py:Class`."""

    @classmethod
    def from_table(cls, table: dict[str, Any], source: Path) -> Self:
        table = dict(table)
        if (version := table.pop("format", None)) != FORMAT:
            raise FecgError(f"{source}: recipe format {version}, and this version reads format {FORMAT}")
        try:
            if code := table.pop("code", None):
                table["code"] = OwnCode(str(code["name"]), str(code["text"]))
            recipe = cls(**{**table, "training": Schedule(**table.get("training", {}))})
            unknown = (set(recipe.inputs) - set(INPUTS)) | (set(recipe.outputs) - set(OUTPUTS))
        except (KeyError, TypeError, ValueError) as error:
            raise FecgError(f"{source}: not a valid recipe: {error}") from error
        if not all(isinstance(part, dict) for part in (recipe.network, recipe.objective, recipe.data)):
            raise FecgError(f"{source}: network, objective and data must be tables, each with a kind")
        if unknown:
            raise FecgError(f"{source}: unknown kinds of input or output: {', '.join(sorted(unknown))}")
        if not NAME.fullmatch(str(recipe.name)):
            raise FecgError(f"{source}: the name {recipe.name!r} cannot be part of a file name")
        return recipe

    def to_table(self) -> dict[str, Any]:
        table = {"format": FORMAT, **asdict(self)}
        if code := table.pop("code"):
            table["code"] = {"name": code["name"], "text": code["text"]}
        return table

    def trusted(self) -> Self:
        """A copy whose own code, if it has any, may run."""
        return replace(self, code=replace(self.code, trusted=True)) if self.code else self

    def blamed(self) -> AbstractContextManager[None]:
        """Within it, a fault in the user's own code is an error that names its line."""
        return self.code.blamed() if self.code else nullcontext()

    def scheduled(self, **changes: Any) -> Self:
        """A copy with these settings of the schedule changed; None leaves one as it is."""
        given = {key: value for key, value in changes.items() if value is not None}
        return replace(self, training=replace(self.training, **given))

    def for_fine_tuning(self, steps: int | None = None) -> Self:
        """A shorter and gentler schedule, for weights that are already trained.

        A teacher is left out: it would hand on its own mistakes on the new data.
        """
        objective = {key: value for key, value in self.objective.items() if key != "teacher"}
        rate = self.training.learning_rate * FINE_TUNING_RATE
        return replace(self, objective=objective).scheduled(
            steps=steps or FINE_TUNING_STEPS, learning_rate=rate
        )


def recipe_names(variant: str) -> list[str]:
    return sorted(path.stem for path in (RECIPES / variant).glob("*.toml"))


def load_recipe(model: str, variant: str = "device") -> Recipe:
    """A shipped recipe by its model's name, or any recipe by the path of its TOML file."""
    path = Path(model) if model.endswith(".toml") else RECIPES / variant / f"{model}.toml"
    if not model.endswith(".toml") and not path.is_file():
        known = ", ".join(recipe_names(variant)) or "none"
        raise FecgError(f"no {variant} recipe for {model!r}. There are: {known}; or give a .toml file")
    try:
        recipe = Recipe.from_table(tomllib.loads(path.read_text(encoding="utf-8")), path)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise FecgError(f"{path}: not TOML: {error}") from error
    file = str(recipe.network.get("kind", "")).rpartition(":")[0]
    return replace(recipe, code=OwnCode.read(path.parent / file) if file else None)


def build_part(package: str, table: dict[str, Any], base: type[Built], *arguments: Any) -> Built:
    """Make what a recipe's table describes. Only a `base` defined in `package` can be named."""
    kind = str(table.get("kind", ""))
    module, _, name = f"{package}.{kind}".rpartition(".")
    try:
        part = getattr(importlib.import_module(module), name)
    except (ModuleNotFoundError, AttributeError):
        part = None
    if not (isinstance(part, type) and issubclass(part, base) and part.__module__.startswith(package)):
        raise FecgError(f"the recipe names {kind!r}, which is not a module.Class of {package}")
    return _construct(part, table, *arguments)


def build_own_part(code: OwnCode, table: dict[str, Any], base: type[Built]) -> Built:
    """The same from the user's own file."""
    name = str(table.get("kind", "")).rpartition(":")[2]
    part = getattr(code.module(), name, None)
    if not (isinstance(part, type) and issubclass(part, base)):
        raise FecgError(f"{code.name} defines no class {name!r} that is a {base.__name__}")
    return _construct(code.blamed()(partial(part)), table)


def _construct(part: Callable[..., Built], table: dict[str, Any], *arguments: Any) -> Built:
    try:
        return part(*arguments, **{key: value for key, value in table.items() if key != "kind"})
    except (TypeError, ValueError) as error:
        raise FecgError(f"the recipe's settings for {table['kind']} are wrong: {error}") from error
