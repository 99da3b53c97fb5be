"""A model file small enough to reason about: its outputs are its two inputs, swapped."""

import numpy as np
import pytest

from edge.models.manifest import Manifest

MANIFEST = Manifest("swap", ("residual", "lead"), ("fetal", "logits"), figures={"f1": 1.5})


def swap_graph(channels=2):
    onnx = pytest.importorskip("onnx")
    source, result = (
        onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, channels, 2000]) for name in "xy"
    )
    order = onnx.numpy_helper.from_array(np.arange(channels)[::-1].copy(), "order")
    node = onnx.helper.make_node("Gather", ["x", "order"], ["y"], axis=1)
    graph = onnx.helper.make_graph([node], "swap", [source], [result], [order])
    model = onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 18)], ir_version=9)
    return model.SerializeToString()
