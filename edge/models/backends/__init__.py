"""The runtimes that execute a graph. One more is a module with a `Runner` in it, and a row here."""

import importlib.util
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Runner(Protocol):
    """A graph of one input and one output, on one thread. Both are float32 to the caller."""

    @property
    def input_shape(self) -> tuple[int, ...]: ...

    @property
    def output_shape(self) -> tuple[int, ...]: ...

    def __call__(self, inputs: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Backend:
    name: str
    runner: str
    """The class, in the module called `name`."""
    suffix: str
    packages: tuple[str, ...]
    """Any one of them provides it."""

    @property
    def installed(self) -> bool:
        return any(importlib.util.find_spec(package) for package in self.packages)

    def open(self, graph: bytes) -> Runner:
        return getattr(importlib.import_module(f"{__name__}.{self.name}"), self.runner)(graph)


BACKENDS = {
    backend.name: backend
    for backend in (
        Backend("onnx", "OnnxRunner", ".onnx", ("onnxruntime",)),
        Backend("litert", "LiteRtRunner", ".tflite", ("ai_edge_litert", "tflite_runtime")),
    )
}
"""In order of preference."""
