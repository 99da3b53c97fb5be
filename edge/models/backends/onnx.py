"""The onnxruntime back end."""

import os
from pathlib import Path

import numpy as np

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it reports home by default, and after the import is too late

import onnxruntime

_FATAL_ONLY = 4  # faults reach the user as one line of ours


class OnnxRunner:
    def __init__(self, graph: bytes, optimised: Path | None = None) -> None:
        """`optimised` receives the graph as it will really run, with integer operators fused."""
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.inter_op.allow_spinning", "0")
        options.log_severity_level = _FATAL_ONLY
        if optimised:
            options.optimized_model_filepath = str(optimised)
        self._session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        (source,), (result,) = self._session.get_inputs(), self._session.get_outputs()
        self._input = source.name
        self.input_shape, self.output_shape = tuple(source.shape), tuple(result.shape)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return self._session.run(None, {self._input: inputs})[0]
