"""What a graph really runs. Falling back to float is silent, so it is counted."""

import math
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx

from edge.models.backends.onnx import OnnxRunner

# These move or convert numbers and compute nothing.
_ONNX_PLUMBING = {
    "QuantizeLinear", "DequantizeLinear", "Transpose", "Reshape", "Squeeze", "Unsqueeze", "Flatten", "Pad",
    "Slice", "Split", "Gather", "Concat", "Expand", "Resize", "Upsample", "Shape", "Cast", "ReorderInput",
    "ReorderOutput",
}  # fmt: skip
_TFLITE_PLUMBING = {
    "QUANTIZE", "DEQUANTIZE", "TRANSPOSE", "RESHAPE", "PAD", "PADV2", "SLICE", "STRIDED_SLICE", "GATHER_ND",
    "CONCATENATION", "RESIZE_NEAREST_NEIGHBOR", "BROADCAST_TO", "DELEGATE",
}  # fmt: skip
_ONNX_INTEGER = ("QLinear", "QGemm", "DynamicQuantize", "MatMulInteger", "ConvInteger")


@dataclass(frozen=True)
class Census:
    """The arithmetic operators, by type."""

    integer: Counter[str]
    floating: Counter[str]

    @property
    def integer_share(self) -> float:
        return self.integer.total() / max(1, self.integer.total() + self.floating.total())


def onnx_census(graph: bytes) -> Census:
    """Of the graph after onnxruntime has optimised it on this machine."""
    with tempfile.TemporaryDirectory() as folder:
        OnnxRunner(graph, optimised=Path(folder) / "optimised.onnx")
        nodes = onnx.load(Path(folder) / "optimised.onnx").graph.node
    census = Census(Counter(), Counter())
    quantized: set[str] = set()
    for node in nodes:
        kind = node.op_type
        # An operator that is given integers, such as a pooling, computes in them and hands them on.
        given_integers = kind != "DequantizeLinear" and not quantized.isdisjoint(node.input[:1])
        if given_integers or kind.startswith(("QuantizeLinear", "QLinear")):
            quantized.update(node.output)
        if kind not in _ONNX_PLUMBING:
            integer = given_integers or kind.startswith(_ONNX_INTEGER)
            (census.integer if integer else census.floating)[kind] += 1
    return census


def tflite_census(graph: bytes) -> Census:
    from ai_edge_litert.interpreter import Interpreter

    interpreter = Interpreter(model_content=graph)
    types = {tensor["index"]: tensor["dtype"] for tensor in interpreter.get_tensor_details()}
    census = Census(Counter(), Counter())
    for operator in interpreter._get_ops_details():
        if operator["op_name"] not in _TFLITE_PLUMBING:
            integer = np.issubdtype(types[operator["outputs"][0]], np.integer)
            (census.integer if integer else census.floating)[operator["op_name"]] += 1
    return census


def multiply_adds(graph: bytes) -> int:
    """In one run of a float ONNX graph's convolutions, matrix products and recurrent layers."""
    body = onnx.shape_inference.infer_shapes(onnx.load_from_string(graph), data_prop=True).graph
    shapes = {tensor.name: list(tensor.dims) for tensor in body.initializer}
    for value in (*body.input, *body.value_info, *body.output):
        shapes[value.name] = [size.dim_value for size in value.type.tensor_type.shape.dim]
    total = 0
    for node in body.node:
        source, weights, recurrent = [shapes.get(name, [0]) for name in [*node.input, "", "", ""][:3]]
        result = math.prod(shapes.get(node.output[0], [0]))
        if node.op_type == "Conv":
            total += result * math.prod(weights[1:])
        elif node.op_type == "ConvTranspose":
            total += math.prod(source) * math.prod(weights[1:])
        elif node.op_type in ("MatMul", "Gemm"):
            total += result * source[-1]
        elif node.op_type in ("LSTM", "GRU"):
            total += math.prod(source[:2]) * (math.prod(weights) + math.prod(recurrent))
    return total
