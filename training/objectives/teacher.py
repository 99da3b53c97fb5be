"""A trained network that another learns from: its outputs, and the features in which it holds the rhythm."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from boards.errors import FecgError
from training.trainer.checkpoint import find_checkpoint, load_checkpoint
from training.trainer.recipe import Recipe

RIDGE = 1e-3  # of the mean variance of the student's features, some of which may be dead or alike
_TINY = 1e-8


class Teacher(nn.Module):
    """`model` is a shipped network or a checkpoint. `share` of each target is the teacher's output.

    `hint` names a layer of the student and one of the teacher. The first learns to hold what the second
    does, which says far more about a window than the outputs do.
    """

    def __init__(
        self,
        student: Recipe,
        model: str,
        share: float = 0.75,
        hint: tuple[str, str] | None = None,
        hint_weight: float = 0.05,
    ) -> None:
        super().__init__()
        checkpoint = load_checkpoint(find_checkpoint(model))
        own = checkpoint.recipe
        if (own.leads, own.inputs, own.outputs) != (student.leads, student.inputs, student.outputs):
            raise ValueError(f"the teacher {model} must have the student's leads, inputs and outputs")
        if not 0 <= share <= 1 or (hint and len(hint) != 2):
            raise ValueError("the teacher's share is from 0 to 1, and a hint names two layers")
        self.network = checkpoint.network().requires_grad_(False)
        self.share, self.hint, self.hint_weight = share, hint, hint_weight

    def forward(self, inputs: Tensor) -> Tensor:
        return self.network.eval()(inputs)

    @contextmanager
    def hinting(self, student: nn.Module) -> Iterator[dict[str, Tensor]]:
        """Run both networks inside this. Afterwards the dictionary holds the hint's term of the loss."""
        terms: dict[str, Tensor] = {}
        if not self.hint:
            yield terms
            return
        with _outputs_of(student, self.hint[0]) as learned, _outputs_of(self.network, self.hint[1]) as taught:
            yield terms
        terms["hint"] = self.hint_weight * unexplained_share(learned[0], taught[0])


def unexplained_share(learned: Tensor, taught: Tensor) -> Tensor:
    """The share of `taught`'s variance that the best linear map from `learned` leaves.

    Both are B × channels × rows × steps, and `learned` may have coarser steps. Solving for the map in each
    batch, instead of training it, lets the student have any width, and be pruned.
    """
    taught = taught[..., :: max(1, round(taught.shape[-1] / learned.shape[-1]))]
    steps = min(learned.shape[-1], taught.shape[-1])
    x, y = (
        part[..., :steps].permute(0, 3, 1, 2).flatten(2).flatten(0, 1).float() for part in (learned, taught)
    )
    with torch.autocast(x.device.type, enabled=False):
        x, y = x - x.mean(0), y - y.mean(0)
        with torch.no_grad():
            gram = x.T @ x
            gram.diagonal().add_(RIDGE * gram.diagonal().mean() + _TINY)
            best = torch.linalg.solve(gram, x.T @ y)
        return (x @ best - y).square().mean() / (y.square().mean() + _TINY)


@contextmanager
def _outputs_of(network: nn.Module, name: str) -> Iterator[list[Tensor]]:
    """The name is matched at its end, since quantization-aware training wraps the network."""
    layer = next((one for path, one in network.named_modules() if f".{path}".endswith(f".{name}")), None)
    if layer is None:
        raise FecgError(f"the recipe's hint names {name!r}, which is no layer of {type(network).__name__}")
    outputs: list[Tensor] = []
    with layer.register_forward_hook(lambda _layer, _inputs, output: outputs.append(output)):
        yield outputs
