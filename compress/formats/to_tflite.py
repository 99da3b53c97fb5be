"""Float and full-integer TFLite graphs."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import litert_torch
import numpy as np
import torch
from ai_edge_litert.interpreter import Interpreter
from ai_edge_quantizer import calibrator, quantizer, recipe, recipe_manager
from ai_edge_quantizer.utils import qsv_utils
from torch import nn

from compress.formats.to_onnx import Limits


def float_tflite(graph: nn.Module, example: np.ndarray) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "float.tflite"
        litert_torch.convert(graph, (torch.from_numpy(example),)).export(str(path))
        return path.read_bytes()


def int8_tflite(graph: bytes, examples: Sequence[np.ndarray], limits: Limits) -> bytes:
    plan = recipe_manager.RecipeManager()
    plan.load_quantization_recipe(recipe.static_wi8_ai8())
    # The default, a moving average of each window's extremes, would clip the clearest beats.
    watcher = calibrator.Calibrator(bytearray(graph), num_threads=1, qsv_update_func=qsv_utils.min_max_update)
    watcher.calibrate({"serving_default": [{"args_0": example} for example in examples]}, plan)
    ranges = watcher.get_model_qsvs()
    for name in _output_chain(graph) if limits else ():
        ranges[name] = {
            end: np.full_like(ranges[name][end], limit)
            for end, limit in zip(("min", "max"), limits or (), strict=True)
        }
    return bytes(
        quantizer.Quantizer(bytearray(graph), recipe.static_wi8_ai8()).quantize(ranges).quantized_model
    )


def _output_chain(graph: bytes) -> list[str]:
    """The output, and the tensors before it that hold the same numbers in another shape."""
    interpreter = Interpreter(model_content=graph)
    makers = {operator["outputs"][0]: operator for operator in interpreter._get_ops_details()}
    chain = [interpreter.get_output_details()[0]["index"]]
    while makers[chain[-1]]["op_name"] in (
        "RESHAPE",
        "TRANSPOSE",
        "SLICE",
        "STRIDED_SLICE",
        "RESIZE_NEAREST_NEIGHBOR",
    ):
        chain.append(makers[chain[-1]]["inputs"][0])
    return [tensor["name"] for tensor in interpreter.get_tensor_details() if tensor["index"] in chain]
