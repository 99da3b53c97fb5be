"""The LiteRT back end, on ai-edge-litert or, where only that installs, on tflite-runtime."""

import numpy as np

from edge.models.backends.quiet import silenced

try:
    from ai_edge_litert.interpreter import Interpreter
except ImportError:
    from tflite_runtime.interpreter import Interpreter


class LiteRtRunner:
    def __init__(self, graph: bytes) -> None:
        with silenced():  # it announces its delegate
            self._interpreter = Interpreter(model_content=graph, num_threads=1)
            self._interpreter.allocate_tensors()
        (self._input,) = self._interpreter.get_input_details()
        (self._output,) = self._interpreter.get_output_details()
        self.input_shape = tuple(self._input["shape"].tolist())
        self.output_shape = tuple(self._output["shape"].tolist())

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        step, zero = self._input["quantization"]
        if step:
            limits = np.iinfo(self._input["dtype"])
            inputs = np.clip(np.rint(inputs / step) + zero, limits.min, limits.max).astype(limits.dtype)
        self._interpreter.set_tensor(self._input["index"], inputs)
        self._interpreter.invoke()
        outputs = self._interpreter.get_tensor(self._output["index"]).astype(np.float32)
        step, zero = self._output["quantization"]
        return (outputs - zero) * step if step else outputs
