"""Changes to a float ONNX graph that keep its function and suit onnxruntime's integer kernels.

Without them a small int8 network is no faster than its float one.
"""

from collections.abc import Iterator

import numpy as np
import onnx
from onnx import NodeProto, helper, numpy_helper

CHANNEL_MULTIPLE = 4  # the fast integer convolution takes its input channels four at a time


def suited_to_integers(graph: bytes) -> onnx.ModelProto:
    """`graph` must still have its shapes."""
    model = onnx.load_from_string(graph)
    body = model.graph
    constants = {tensor.name: numpy_helper.to_array(tensor) for tensor in body.initializer}
    shapes = {
        value.name: [size.dim_value for size in value.type.tensor_type.shape.dim]
        for value in (*body.input, *body.value_info, *body.output)
    }
    nodes: dict[str, NodeProto] = {}  # by output, so that two convolutions share one padded input
    for node in body.node:
        before, after = (shapes.get(names[0], []) if names else [] for names in (node.input, node.output))
        if _repeats(node, before, after):
            parts = list(_as_gathers(node, before, after, constants))
        elif _is_odd_convolution(node, before, constants):
            parts = list(_with_padded_channels(node, constants))
        else:
            parts = [node]
        nodes |= {part.output[0]: part for part in parts}
    used = dict.fromkeys(name for node in nodes.values() for name in node.input if name in constants)
    weights = [numpy_helper.from_array(constants[name], name) for name in used]
    model.graph.CopyFrom(helper.make_graph(list(nodes.values()), body.name, body.input, body.output, weights))
    return onnx.shape_inference.infer_shapes(model)


def _repeats(node: NodeProto, before: list[int], after: list[int]) -> bool:
    """Whether it repeats rows and columns a whole number of times, as torch's nearest mode does."""
    settings = {attribute.name: attribute.s for attribute in node.attribute}
    nearest = {"mode": b"nearest", "nearest_mode": b"floor", "coordinate_transformation_mode": b"asymmetric"}
    return (
        node.op_type == "Resize"
        and nearest.items() <= settings.items()
        and len(before) == len(after) == 4
        and before[:2] == after[:2]
        and all(short and long % short == 0 for short, long in zip(before, after, strict=True))
    )


def _as_gathers(
    node: NodeProto, before: list[int], after: list[int], constants: dict[str, np.ndarray]
) -> Iterator[NodeProto]:
    """The integer Resize copies byte by byte. With channels last, a gather copies a sample's at once."""
    name = node.output[0]
    latest = f"{name}_0"
    yield helper.make_node("Transpose", node.input[:1], [latest], perm=(0, 2, 3, 1))
    for axis in (1, 2):
        if (times := after[axis + 1] // before[axis + 1]) > 1:
            constants[f"{name}_places{axis}"] = np.arange(after[axis + 1], dtype=np.int32) // times
            yield helper.make_node("Gather", [latest, f"{name}_places{axis}"], [f"{name}_{axis}"], axis=axis)
            latest = f"{name}_{axis}"
    yield helper.make_node("Transpose", [latest], [name], perm=(0, 3, 1, 2))


def _is_odd_convolution(node: NodeProto, before: list[int], constants: dict[str, np.ndarray]) -> bool:
    if node.op_type != "Conv" or len(before) != 4 or node.input[1] not in constants:
        return False
    return before[1] % CHANNEL_MULTIPLE != 0 and before[1] == constants[node.input[1]].shape[1]


def _with_padded_channels(node: NodeProto, constants: dict[str, np.ndarray]) -> Iterator[NodeProto]:
    source, kernel = node.input[:2]
    spare = -constants[kernel].shape[1] % CHANNEL_MULTIPLE
    constants[f"{source}_pads"] = np.array([0, 0, 0, 0, 0, spare, 0, 0], dtype=np.int64)
    constants[f"{kernel}_padded"] = np.pad(constants[kernel], ((0, 0), (0, spare), (0, 0), (0, 0)))
    yield helper.make_node("Pad", [source, f"{source}_pads"], [f"{source}_padded"])
    node.input[:2] = f"{source}_padded", f"{kernel}_padded"
    yield node
