"""What is installed, and the one way to load it: by name, or from a file of `python -m compress`."""

import hashlib
import importlib
from dataclasses import dataclass
from pathlib import Path

from boards.errors import FecgError
from edge.models.backends import BACKENDS, Backend
from edge.models.extractor import Extractor
from edge.models.manifest import SIDE_FILE, has_side_file, read_model
from edge.models.network import Network

DEFAULT_MODEL = "roinet-edge"
SHIPPED = Path(__file__).parent / "shipped"
INT8 = "-int8"
"""A model's files are named `NAME-int8.onnx` and `NAME-int8.tflite`."""

_INSTALL = {"onnx": "pip install onnxruntime", "litert": "pip install ai-edge-litert"}


@dataclass(frozen=True)
class Method:
    """An extractor that has no weights and needs no back end."""

    description: str
    factory: str
    """`module:name` of what makes it, imported only when it is used."""

    def make(self) -> Extractor:
        module, _, name = self.factory.partition(":")
        return getattr(importlib.import_module(module), name)()


METHODS: dict[str, Method] = {
    "svd": Method("Template subtraction by singular vectors", "edge.models.classical.method:svd"),
    "ekf": Method("Extended Kalman filter on a Gaussian-sum beat", "edge.models.classical.method:ekf"),
    "eks": Method("Extended Kalman smoother on a Gaussian-sum beat", "edge.models.classical.method:eks"),
}


def shipped_files(name: str) -> dict[str, Path]:
    """A shipped network's file for each back end that it has one for."""
    paths = {backend.name: SHIPPED / f"{name}{INT8}{backend.suffix}" for backend in BACKENDS.values()}
    return {backend: path for backend, path in paths.items() if path.is_file()}


def model_names() -> list[str]:
    """The default, the other networks, then the classical methods."""
    networks = {path.stem.removesuffix(INT8) for path in SHIPPED.glob(f"*{INT8}.*")}
    return [*sorted(networks, key=lambda name: (name != DEFAULT_MODEL, name)), *METHODS]


def load_model(model: str | Path = DEFAULT_MODEL, backend: str | None = None) -> Extractor:
    """Load a model by name or path. A file implies its back end; a name takes the first installed."""
    if backend is not None and backend not in BACKENDS:
        raise FecgError(f"no back end {backend!r}. There are: {', '.join(BACKENDS)}")
    if isinstance(model, str) and model in METHODS:
        return METHODS[model].make()
    if isinstance(model, str) and model in model_names():
        return load_file(_choose_file(model, backend))
    path = Path(model)
    if not path.suffix and not path.is_file():
        raise FecgError(f"no model {str(model)!r}. There are: {', '.join(model_names())}; or give a file")
    if backend is not None and (own := _backend_of(path).name) != backend:
        raise FecgError(f"{path}: this file runs on the {own} back end, not on {backend}")
    return load_file(path)


def load_file(path: Path) -> Network:
    backend = _backend_of(path)
    manifest, graph = read_model(path)
    try:
        runner = backend.open(graph)
    except ImportError as error:
        raise FecgError(f"the {backend.name} back end is not installed: {_INSTALL[backend.name]}") from error
    except Exception as error:  # each runtime has exception types of its own
        reason = SIDE_FILE if has_side_file(graph) else str(error).partition("\n")[0]
        raise FecgError(f"{path}: the {backend.name} back end cannot load it: {reason}") from error
    found, stated = (runner.input_shape, runner.output_shape), (manifest.input_shape, manifest.output_shape)
    if found != stated:
        raise FecgError(
            f"{path}: the model does not match its manifest: it maps {found[0]} to {found[1]}, "
            f"not {stated[0]} to {stated[1]}"
        )
    return Network(manifest, runner, hashlib.sha256(graph).hexdigest())


def _choose_file(name: str, backend: str | None) -> Path:
    files = shipped_files(name)
    if backend is None:
        return files[min(files, key=lambda candidate: not BACKENDS[candidate].installed)]
    if backend not in files:
        raise FecgError(f"{name} has no file for the {backend} back end; it runs on {', '.join(files)}")
    return files[backend]


def _backend_of(path: Path) -> Backend:
    for backend in BACKENDS.values():
        if path.suffix.lower() == backend.suffix:
            return backend
    raise FecgError(f"{path}: a model is a .onnx or .tflite file; `python -m compress` makes them")
