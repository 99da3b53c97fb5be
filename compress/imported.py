"""A float ONNX graph that was made elsewhere, brought into the form of our own exports."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxscript.optimizer
from onnx import helper

from boards.errors import FecgError
from compress.export import FloatModel, unfitted_evidence
from compress.formats.to_onnx import INPUT, OPSET, OUTPUT, compact
from edge.models.backends import BACKENDS
from edge.models.backends.quiet import silenced
from edge.models.manifest import KEY, Manifest, read_model
from edge.models.registry import INT8

USUAL_INPUTS, USUAL_OUTPUTS = ("lead", "residual"), ("logits", "fetal_asinh")
PER_CHANNEL_OPSET = 13  # the first in which each channel's weights can have a scale of their own
_QUANTIZED = ("QuantizeLinear", "DequantizeLinear", "DynamicQuantize", "QLinear")


@dataclass(frozen=True)
class Imported(FloatModel):
    graph: bytes
    stated: Manifest

    @property
    def outline(self) -> Manifest:
        return self.stated

    @property
    def float_onnx(self) -> bytes:
        return self.graph

    @property
    def figures(self) -> dict[str, Any]:
        tensors = onnx.load_from_string(self.graph).graph.initializer
        weights = [tensor for tensor in tensors if tensor.data_type == onnx.TensorProto.FLOAT]
        return {"parameters": sum(math.prod(tensor.dims) for tensor in weights), "unpruned_parameters": None}


def import_graph(path: Path, inputs: tuple[str, ...] = (), outputs: tuple[str, ...] = ()) -> Imported:
    """The kinds are those given, or else those of the file's manifest, or else the usual ones."""
    model = _load(path)
    manifest = _manifest(path, model, inputs, outputs)
    _fit_shapes(path, model.graph, manifest)
    try:
        with silenced():
            graph = _as_exported(model)
        runner = BACKENDS["onnx"].open(graph)
        result = runner(np.random.default_rng(0).standard_normal(manifest.input_shape, dtype=np.float32))
    except Exception as error:  # the converter, the optimiser and the runtime each fail in their own way
        reason = str(error).partition("\n")[0]
        raise FecgError(f"{path}: the graph does not run on {manifest.input_shape}: {reason}") from error
    if result.shape != manifest.output_shape:
        raise _misfit(path, "output", result.shape, manifest.output_shape, manifest.outputs)
    if not np.isfinite(result).all():
        raise FecgError(f"{path}: the graph gives numbers that are not finite")
    return Imported(graph, manifest)


def _load(path: Path) -> onnx.ModelProto:
    content = path.read_bytes()
    try:
        model = onnx.load_from_string(content)
    except Exception as error:  # protobuf's own
        raise FecgError(f"{path}: damaged, or not an ONNX file") from error
    try:
        onnx.load_external_data_for_model(model, str(path.parent))
    except (onnx.checker.ValidationError, OSError, ValueError) as error:
        places = (entry for tensor in model.graph.initializer for entry in tensor.external_data)
        name = next((entry.value for entry in places if entry.key == "location"), "another file")
        raise FecgError(f"{path}: its weights lie in {name}, which must be beside it and whole") from error
    body = model.graph
    constants = {tensor.name for tensor in body.initializer}
    fed = [value for value in body.input if value.name not in constants]  # older exporters list both
    del body.input[:]
    body.input.extend(fed)
    if (len(body.input), len(body.output)) != (1, 1):
        raise FecgError(
            f"{path}: a model has one input and one output, not {len(body.input)} and {len(body.output)}. "
            "Join them along the channels"
        )
    if any(node.op_type.startswith(_QUANTIZED) for node in body.node):
        raise FecgError(f"{path}: this graph is quantized already. Give the float one")
    if any(attribute.HasField("g") for node in body.node for attribute in node.attribute):
        raise FecgError(f"{path}: a graph with branches or loops cannot be quantized. Export it by tracing")
    return model


def _manifest(
    path: Path, model: onnx.ModelProto, inputs: tuple[str, ...], outputs: tuple[str, ...]
) -> Manifest:
    if any(entry.key == KEY for entry in model.metadata_props):
        manifest = replace(read_model(path)[0], calibration=None)
        if not (inputs or outputs):
            return manifest
    else:
        manifest = Manifest(path.stem.removesuffix(INT8), USUAL_INPUTS, USUAL_OUTPUTS)
    inputs, outputs = inputs or manifest.inputs, outputs or manifest.outputs
    channels = [*_shape(model.graph.input[0]), 0, 0][1] // (2 if manifest.stft else 1)
    leads = max(channels // len(inputs), 1)
    try:
        return replace(
            manifest, inputs=inputs, outputs=outputs, leads=leads, evidence=unfitted_evidence(outputs)
        )
    except ValueError as error:
        raise FecgError(f"{path}: {error}. docs/models.md lists the kinds") from error


def _shape(value: onnx.ValueInfoProto) -> tuple[int, ...]:
    """0 where the size is left open."""
    return tuple(max(size.dim_value, 0) for size in value.type.tensor_type.shape.dim)


def _fit_shapes(path: Path, body: onnx.GraphProto, manifest: Manifest) -> None:
    """Fixes the sizes that are left open, such as the batch's."""
    for side, value, wanted, kinds in (
        ("input", body.input[0], manifest.input_shape, manifest.inputs),
        ("output", body.output[0], manifest.output_shape, manifest.outputs),
    ):
        if value.type.tensor_type.elem_type != onnx.TensorProto.FLOAT:
            raise FecgError(f"{path}: its {side} must be float32")
        found = _shape(value) or wanted
        if len(found) != len(wanted) or any(
            size not in (0, due) for size, due in zip(found, wanted, strict=True)
        ):
            raise _misfit(path, side, found, wanted, kinds)
        value.CopyFrom(helper.make_tensor_value_info(value.name, onnx.TensorProto.FLOAT, wanted))
    del body.value_info[:]


def _misfit(
    path: Path, side: str, found: tuple[int, ...], wanted: tuple[int, ...], kinds: tuple[str, ...]
) -> FecgError:
    given, due = (" × ".join(str(size or "any") for size in shape) for shape in (found, wanted))
    return FecgError(
        f"{path}: its {side} is {given}, and {','.join(kinds)} needs {due}. Name others with --{side}s"
    )


def _as_exported(model: onnx.ModelProto) -> bytes:
    del model.metadata_props[:]
    if any(not opset.domain and opset.version < PER_CHANNEL_OPSET for opset in model.opset_import):
        model = onnx.version_converter.convert_version(model, OPSET)
    body = model.graph
    ends = {body.input[0].name: INPUT, body.output[0].name: OUTPUT, "": ""}
    for names in (names for node in body.node for names in (node.input, node.output)):
        names[:] = [ends.get(name, f"own/{name}") for name in names]
    for value in (*body.input, *body.output, *body.initializer, *body.value_info):
        value.name = ends.get(value.name, f"own/{value.name}")
    return compact(onnxscript.optimizer.optimize(model), keep_shapes=True)
