"""`python -m compress.baseline hil_tests/bench/baseline.onnx` makes the benchmarks' yardstick again.

It is float RoINet Lite at the paper's size, exported as any model is. Its 18 MB of weights are left for the
runtime to fill in as it loads the graph: the time of a convolution does not depend on their values.
"""

import math
import sys
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper

from compress.export import Export
from training.trainer.loop import untrained
from training.trainer.recipe import load_recipe

LARGEST_KEPT = 16  # numbers in a tensor


def paper_size_graph() -> bytes:
    return Export(untrained(load_recipe("roinet-lite", "paper"))).float_onnx


def without_weights(graph: bytes) -> bytes:
    """Each large float tensor becomes one number and a shape."""
    model = onnx.load_from_string(graph)
    body = model.graph
    kept, fills = [], []
    for number, tensor in enumerate(body.initializer):
        if tensor.data_type != onnx.TensorProto.FLOAT or math.prod(tensor.dims) <= LARGEST_KEPT:
            kept.append(tensor)
            continue
        # A gain near one keeps every layer clear of denormals, which are slow. No two tensors are alike, or
        # the runtime would keep one copy for both, and the network would fit the cache better than it does.
        gain = 1 - number / (2 * len(body.initializer))
        value = numpy_helper.from_array(np.array([gain / math.prod(tensor.dims[1:])], np.float32))
        shape = numpy_helper.from_array(np.array(tensor.dims, np.int64), f"{tensor.name}_shape")
        kept.append(shape)
        fills.append(helper.make_node("ConstantOfShape", [shape.name], [tensor.name], value=value))
    model.graph.CopyFrom(helper.make_graph([*fills, *body.node], "baseline", body.input, body.output, kept))
    return model.SerializeToString()


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(without_weights(paper_size_graph()))
