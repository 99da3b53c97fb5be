"""The yardstick: float RoINet Lite at the paper's size, on 4 s of signal, in onnxruntime on one thread.

`python -m compress.baseline` makes the graph. The runtime fills in its weights as it loads it.
"""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.models.backends import BACKENDS, Runner

GRAPH = Path(__file__).with_suffix(".onnx")
LEAST_CALLS = 5
LEAST_S = 0.1


def load_baseline() -> Runner:
    if not BACKENDS["onnx"].installed:
        raise FecgError("the baseline runs in onnxruntime, which is not installed: pip install onnxruntime")
    return BACKENDS["onnx"].open(GRAPH.read_bytes())


def call_times_ms(graph: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> list[float]:
    """The CPU time of each of several calls in a row, after one that warms the caches."""
    inputs = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    graph(inputs)
    marks_s = [time.thread_time()]
    while len(marks_s) <= LEAST_CALLS or marks_s[-1] - marks_s[0] < LEAST_S:
        graph(inputs)
        marks_s.append(time.thread_time())
    return (1000 * np.diff(marks_s)).tolist()
