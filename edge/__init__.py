"""Blocks to beats and rates: the signal path, its models, the daemon and the `fecg` command."""

import os

# onnxruntime reports usage to its maker unless told otherwise before it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
