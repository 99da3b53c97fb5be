"""Whether the inference runtimes really run here. Each is tried in a child, since a bad one kills Python."""

import json
import signal
import subprocess
import sys
from importlib import metadata

from edge.daemon.doctor.finding import Diagnosis

PROBE_TIMEOUT_S = 120  # a first import from an SD card is slow
MAX_IDLE_SHARE = 0.2  # a sleeping process uses none, and one spinning thread uses a whole core
DISTRIBUTIONS = {"onnx": ("onnxruntime",), "litert": ("ai-edge-litert", "tflite-runtime")}
INSTALL = {
    "onnx": "On a 64-bit OS: pip install --upgrade 'onnxruntime!=1.21.*'",
    "litert": "pip install --upgrade ai-edge-litert",
}


def check_backend(backend: str, model: str, needed: bool) -> Diagnosis:
    """A fault in a back end that monitoring would not use is only a warning."""
    topic, remedy = f"Back end {backend}", INSTALL[backend]

    def fault(detail: str, remedy: str = remedy) -> Diagnosis:
        return Diagnosis(topic, "FAIL" if needed else "warn", detail, remedy)

    installed = [(name, found) for name in DISTRIBUTIONS[backend] if (found := _version(name))]
    if not installed:
        return fault("not installed") if needed else Diagnosis(topic, "ok", "not installed, and not needed")
    name, version = installed[0]
    runtime = f"{name} {version}"
    if name == "tflite-runtime" and not (_version("numpy") or "").startswith("1."):
        return fault(f"{runtime} is no longer kept up, and cannot run beside numpy 2")
    report = _probe(model, backend)
    if "error" in report:
        return fault(f"{runtime}: {report['error']}")
    if name == "onnxruntime" and version.startswith("1.21."):
        return Diagnosis(topic, "warn", f"{runtime} runs here, but is known to crash on a Pi 4", remedy)
    if (idle := float(report["idle_share"])) > MAX_IDLE_SHARE:
        remedy = "Set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1, or unset both."
        return Diagnosis(topic, "warn", f"{runtime}: threads use {idle:.0%} of a core while idle", remedy)
    cost = f"{report['window_ms']:.1f} ms of CPU a window, {idle:.0%} of a core while idle"
    return Diagnosis(topic, "ok", f"{runtime} runs {model}: {cost}")


def _version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _probe(model: str, backend: str) -> dict[str, float | str]:
    command = [sys.executable, "-P", "-m", "edge.daemon.doctor.probe", model, backend]
    try:
        child = subprocess.run(command, capture_output=True, text=True, timeout=PROBE_TIMEOUT_S, check=False)
    except subprocess.TimeoutExpired:
        return {"error": f"no answer in {PROBE_TIMEOUT_S} s"}
    if child.returncode < 0:
        return {
            "error": f"it crashed ({signal.strsignal(-child.returncode)}): the build may not suit this CPU"
        }
    try:
        return dict(json.loads(child.stdout.splitlines()[-1]))
    except (ValueError, IndexError):
        return {"error": child.stderr.strip().rpartition("\n")[2] or "it stopped without a word"}
