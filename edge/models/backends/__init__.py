"""The runtimes that execute a graph. One more is a module with a `Runner` in it, and a row here."""

import importlib.util
import sys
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
    """A module of this package, a dot, and the class in it."""
    suffix: str
    packages: tuple[str, ...]
    """Any one of them provides it."""

    @property
    def installed(self) -> bool:
        return any(importlib.util.find_spec(package) for package in self.packages)

    def open(self, graph: bytes) -> Runner:
        module, name = self.runner.split(".")
        return getattr(importlib.import_module(f"{__name__}.{module}"), name)(graph)


BACKENDS = {
    backend.name: backend
    for backend in (
        Backend("onnx", "onnx_web.OnnxWebRunner", ".onnx", ("onnxruntime_web",))
        if sys.platform == "emscripten"
        else Backend("onnx", "onnx.OnnxRunner", ".onnx", ("onnxruntime",)),
        Backend("litert", "litert.LiteRtRunner", ".tflite", ("ai_edge_litert", "tflite_runtime")),
    )
}
"""In order of preference."""
