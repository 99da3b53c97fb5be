"""Float and int8 ONNX graphs."""

import io
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import onnx
import onnxscript.optimizer
import torch
from onnxruntime import quantization
from torch import nn

from boards.errors import FecgError
from compress.formats.census import onnx_census
from compress.formats.kernels import suited_to_integers

INPUT, OUTPUT = "inputs", "outputs"
OPSET = 18
EXPORTER_NOTICES = (
    "You are using the legacy TorchScript",
    "The feature will be removed",
    "Exporting a model to ONNX with a batch_size other than 1",  # said of every LSTM; the batch is 1
)

Limits = tuple[float, float] | None
"""The range that the output keeps, if it is known; what lies beyond saturates."""


def float_onnx(graph: nn.Module, example: np.ndarray) -> bytes:
    written = io.BytesIO()
    with warnings.catch_warnings():
        # A graph is made for one shape, so what the tracer freezes is meant to be frozen.
        warnings.simplefilter("ignore", torch.jit.TracerWarning)
        for notice in EXPORTER_NOTICES:
            warnings.filterwarnings("ignore", notice)
        # Unlike the newer exporter, the tracing one takes recurrent layers and fake quantizers.
        # It is also quicker.
        torch.onnx.export(
            graph,
            (torch.from_numpy(example),),
            written,  # type: ignore[arg-type]
            input_names=[INPUT],
            output_names=[OUTPUT],
            opset_version=OPSET,
            dynamo=False,
        )
    return compact(onnxscript.optimizer.optimize(onnx.load_from_string(written.getvalue())), keep_shapes=True)


def compact(model: onnx.ModelProto, keep_shapes: bool = False) -> bytes:
    """Without the exporter's long names and notes, which can be a third of an int8 file."""
    body = model.graph
    short = {name: name for name in ("", INPUT, OUTPUT)}
    if not keep_shapes:
        del body.value_info[:]
    for index, node in enumerate(body.node):
        node.name, node.doc_string = f"n{index}", ""
        del node.metadata_props[:]
        for names in (node.input, node.output):
            names[:] = [short.setdefault(name, f"t{len(short)}") for name in names]
    for tensor in (*body.initializer, *body.value_info):
        tensor.name = short.setdefault(tensor.name, f"t{len(short)}")
        del tensor.metadata_props[:]
    return model.SerializeToString()


def with_nncf(graph: bytes, examples: Sequence[np.ndarray], limits: Limits) -> bytes:
    """NNCF leaves the last convolution in float, so the output needs no limits."""
    import nncf

    # Seven-bit weights: with eight, x86 processors without VNNI overflow their 16-bit sums.
    advanced = nncf.AdvancedQuantizationParameters(overflow_fix=nncf.OverflowFix.ENABLE)
    dataset = nncf.Dataset([{INPUT: example} for example in examples])
    model = onnx.load_from_string(graph)
    return compact(nncf.quantize(model, dataset, subset_size=len(examples), advanced_parameters=advanced))


class _Examples(quantization.CalibrationDataReader):
    def __init__(self, examples: Sequence[np.ndarray]) -> None:
        self._feeds: Iterator[dict[str, np.ndarray]] = ({INPUT: example} for example in examples)

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self._feeds, None)


def with_onnxruntime(graph: bytes, examples: Sequence[np.ndarray], limits: Limits) -> bytes:
    model = suited_to_integers(graph)
    overrides = {}
    if limits:
        low, high = map(np.float32, limits)
        overrides = {name: [{"rmin": low, "rmax": high}] for name in _output_chain(model)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "int8.onnx"
        quantization.quantize_static(
            model,
            path,
            _Examples(examples),
            per_channel=True,
            reduce_range=True,  # seven-bit weights, as above
            activation_type=quantization.QuantType.QUInt8,
            extra_options={"TensorQuantOverrides": overrides},
        )
        return compact(onnx.load(path))


def _output_chain(model: onnx.ModelProto) -> list[str]:
    """The output, and the tensors before it that hold the same numbers in another shape."""
    makers = {node.output[0]: node for node in model.graph.node}
    chain = [OUTPUT]
    while makers[chain[-1]].op_type in ("Squeeze", "Reshape", "Slice", "Gather", "Transpose"):
        chain.append(makers[chain[-1]].input[0])
    return chain


def dynamically(graph: bytes, examples: Sequence[np.ndarray], limits: Limits) -> bytes:
    """Int8 weights for recurrent layers and matrix products, whose inputs are scaled as they run."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "int8.onnx"
        quantization.quantize_dynamic(
            onnx.load_from_string(graph), path, ["LSTM", "MatMul"], per_channel=True, reduce_range=True
        )
        return compact(onnx.load(path))


QUANTIZERS: dict[str, Callable[[bytes, Sequence[np.ndarray], Limits], bytes]] = {
    "nncf": with_nncf,
    "onnxruntime": with_onnxruntime,
    "dynamic": dynamically,
}


def int8_onnx(
    graph: bytes, examples: Sequence[np.ndarray], limits: Limits, quantizer: str
) -> tuple[bytes, str]:
    """The int8 graph and the quantizer that made it.

    `auto` keeps NNCF's graph when at most the last convolution stayed in float, which also leaves the logits
    unrounded. Otherwise it takes whichever graph has the larger share of integer operators.
    """
    made, reason = [], ""
    for name in ("nncf", "onnxruntime") if quantizer == "auto" else (quantizer,):
        try:
            int8 = QUANTIZERS[name](graph, examples, limits)
            census = onnx_census(int8)
        except Exception as error:  # each fails in its own way on a graph that it does not understand
            reason = str(error).partition("\n")[0]
            continue
        made.append((census.integer_share, int8, name))
        if census.floating.total() <= 1:
            break
    if not made:
        raise FecgError(f"the {name} quantizer cannot take this network ({reason}). Try another --quantizer")
    return max(made, key=lambda candidate: candidate[0])[1:]
