"""The onnxruntime-web back end, for a browser. Its other half is edge/phone/app/python/network.js."""

import numpy as np
from onnxruntime_web import open_session


class OnnxWebRunner:
    def __init__(self, graph: bytes) -> None:
        self._session = open_session(graph)
        self.input_shape = tuple(self._session.input_shape)
        self.output_shape = tuple(self._session.output_shape)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        outputs = np.empty(self.output_shape, np.float32)
        self._session.run(np.ascontiguousarray(inputs, np.float32), outputs)
        return outputs
