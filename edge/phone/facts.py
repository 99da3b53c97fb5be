"""What the app needs from Python that is not already a constant somewhere."""

import hashlib

import numpy as np

from boards.errors import FecgError
from boards.profile import BUILT_IN, load_profile
from edge.engine.uterine import bands
from edge.models.calibration import calibration_of
from edge.models.manifest import read_model
from edge.models.registry import DEFAULT_MODEL, shipped_files
from edge.results import Reason
from firmware_bridge.protocols import movesense

_PROFILES = [load_profile(BUILT_IN / f"{name}.toml") for name in ("fecg", "movesense")]
BOARDS = [{"protocol": profile.protocol, "ble": profile.ble} for profile in _PROFILES]
MOVESENSE_RATE_HZ = _PROFILES[1].rate_hz or 0.0
MOVESENSE_SUBSCRIBE = movesense.subscribe(MOVESENSE_RATE_HZ)

ADVICE = {reason.value: reason.advice for reason in Reason}

SLOW_BAND_KERNELS = np.fft.irfft(bands._RESPONSES)[:, 0, : bands._KEPT + 1]  # the app has no FFT

MODEL_PATH = shipped_files(DEFAULT_MODEL)["onnx"]
MANIFEST = read_model(MODEL_PATH)[0]
if set(MANIFEST.outputs) != {"logits", "fetal_asinh"} or MANIFEST.leads != 1 or MANIFEST.stft:
    raise FecgError(f"{MODEL_PATH}: the app cannot run this kind of model. Extend app/models/network.js.")
MODEL = {
    "name": MANIFEST.name,
    "inputs": MANIFEST.inputs,
    "outputs": MANIFEST.outputs,
    "calibration": calibration_of(MANIFEST),
}

MODEL_SHA256 = hashlib.sha256(MODEL_PATH.read_bytes()).hexdigest()

MODEL_FILE = "model.onnx"
RUNTIME_FILE = "ort-wasm-simd-threaded.wasm"
DEMO_FILE = "demo.bin"
FONT_FILES = {"normal": "DejaVuSans.ttf", "bold": "DejaVuSans-Bold.ttf"}  # the report's, from matplotlib
