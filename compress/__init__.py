"""Prune, quantize, export and verify."""

import os

# NNCF and onnxruntime report home by default, and read these only as they are imported.
os.environ.update(NNCF_CI="1", OPENVINO_TELEMETRY_OPTOUT="1", ORT_DISABLE_TELEMETRY="1")
