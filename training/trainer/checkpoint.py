"""Checkpoints are safetensors files, so loading one runs no code. Recipe and history are JSON inside."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import safetensors
import safetensors.torch
from torch import Tensor, nn

from boards.errors import FecgError
from training.trainer.recipe import Recipe, build_own_part, build_part

FORMAT = 1
SUFFIX = ".safetensors"
CHECKPOINT = f"checkpoint{SUFFIX}"
"""Its name in the folder of a run."""
WEIGHTS = Path(__file__).parent.parent / "weights"
"""The float checkpoint of each shipped network."""
_KEY = "fecg"
_HISTORY = ("step", "cpu_s", "curve", "trained_on", "unpruned_parameters")
_CHECKSUMS = ("data_sha256", "start_sha256")  # the first release wrote neither


@dataclass(frozen=True)
class Checkpoint:
    recipe: Recipe
    weights: dict[str, Tensor]
    step: int = 0
    cpu_s: float = 0.0
    """Processor time spent on these weights, that of the checkpoint they started from included."""
    curve: list[dict[str, float]] = field(default_factory=list)
    """Rows of the step and the mean of each term of the loss since the row before."""
    trained_on: list[str] = field(default_factory=list)
    unpruned_parameters: int | None = None
    """How many parameters the network had before it was pruned, if it was."""
    state: dict[str, Tensor] = field(default_factory=dict)
    """What only resuming needs: the optimisers' moments and the objective's own networks."""
    data_sha256: str | None = None
    """Of the recordings that this run learns from."""
    start_sha256: str | None = None
    """Of the trained weights that it started from, if it did."""

    def weights_sha256(self) -> str:
        plain = {name: tensor.cpu().contiguous().clone() for name, tensor in self.weights.items()}
        return hashlib.sha256(safetensors.torch.save(plain)).hexdigest()

    def network(self) -> nn.Module:
        """The trained network, ready to evaluate."""
        network = build_network(self.recipe)
        try:
            _take_widths(network, self.weights)
            network.load_state_dict(self.weights)
        except (KeyError, RuntimeError) as error:
            raise FecgError(
                f"the checkpoint's weights do not fit the network {self.recipe.network['kind']}"
            ) from error
        return network.eval()


def build_network(recipe: Recipe) -> nn.Module:
    if recipe.code:
        return build_own_part(recipe.code, recipe.network, nn.Module)
    return build_part("training.networks", recipe.network, nn.Module)


def _take_widths(network: nn.Module, weights: dict[str, Tensor]) -> None:
    """Narrow the layers that pruning has narrowed since the recipe's network was built."""
    for name, layer in network.named_modules():
        if not isinstance(layer, nn.modules.conv._ConvNd | nn.modules.batchnorm._BatchNorm):
            continue
        prefix = f"{name}." if name else ""
        for part, tensor in layer.state_dict(keep_vars=True).items():
            tensor.data = tensor.new_empty(weights[f"{prefix}{part}"].shape)
        if isinstance(layer, nn.modules.batchnorm._BatchNorm):
            layer.num_features = len(weights[f"{prefix}running_mean"])
        else:
            widths = layer.weight.shape[1] * layer.groups, layer.weight.shape[0]
            layer.in_channels, layer.out_channels = widths[::-1] if layer.transposed else widths


def save_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    """Write it whole or not at all, so that a kill leaves the previous one."""
    tensors = {f"weights/{name}": tensor for name, tensor in checkpoint.weights.items()}
    tensors |= {f"state/{name}": tensor for name, tensor in checkpoint.state.items()}
    about = {
        "format": FORMAT,
        "recipe": checkpoint.recipe.to_table(),
        **{name: getattr(checkpoint, name) for name in (*_HISTORY, *_CHECKSUMS)},
    }
    plain = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        file.write(safetensors.torch.save(plain, {_KEY: json.dumps(about)}))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def find_checkpoint(model: str) -> Path:
    """The checkpoint of a shipped network by name, of a training run by its folder, or a file itself."""
    shipped = {path.stem: path for path in sorted(WEIGHTS.glob(f"*{SUFFIX}"))}
    path = shipped.get(model) or (Path(model) / CHECKPOINT if Path(model).is_dir() else Path(model))
    if not path.is_file():
        raise FecgError(f"{model}: neither a checkpoint nor a network with weights ({', '.join(shipped)})")
    return path


def load_checkpoint(path: Path, trust_code: bool = False) -> Checkpoint:
    """If it carries a user's own network, `network()` is refused without `trust_code`."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            about = json.loads((file.metadata() or {})[_KEY])
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
        if about["format"] != FORMAT:
            raise FecgError(f"{path}: checkpoint format {about['format']} needs a newer fecg-edge")
        recipe = Recipe.from_table(about["recipe"], path)
        history = {name: about[name] for name in _HISTORY} | {name: about.get(name) for name in _CHECKSUMS}
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError) as error:
        raise FecgError(f"{path}: damaged, or not a checkpoint of `python -m training train`") from error
    recipe = recipe.trusted() if trust_code else recipe
    return Checkpoint(recipe, under("weights/", tensors), state=under("state/", tensors), **history)


def under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """The tensors whose names start with `prefix`, without it."""
    return {name.removeprefix(prefix): value for name, value in tensors.items() if name.startswith(prefix)}
