"""The device install lacks the `train` extra. A command that needs it says so."""

from collections.abc import Iterator
from contextlib import contextmanager

from boards.errors import FecgError

MODULES = (
    *("ai_edge_quantizer", "edfio", "litert_torch", "nncf", "onnx", "onnxscript", "safetensors", "sklearn"),
    *("torch", "torch_pruning", "torchao"),
)
"""What the extra installs, by the names under which it is imported."""


@contextmanager
def needs_extra() -> Iterator[None]:
    """Also a decorator for a command."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (module := str(error.name).partition(".")[0]) not in MODULES:
            raise
        raise FecgError(
            f"this command needs {module}, which comes with the `train` extra. "
            "In a clone of fecg-edge, on a computer rather than the device: pip install '.[train]'"
        ) from error
