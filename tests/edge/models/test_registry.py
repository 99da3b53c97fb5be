import importlib.util
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from boards.errors import FecgError
from edge.models import registry
from edge.models.extractor import Window
from edge.models.features import lead_feature, residual_feature
from edge.models.manifest import attach
from edge.models.registry import DEFAULT_MODEL, load_model, model_names, shipped_files
from tests.edge.models.graphs import MANIFEST, swap_graph


def test_the_manifest_alone_decides_what_goes_in_and_how_the_outputs_are_read(tmp_path):
    path = tmp_path / "swap.onnx"
    path.write_bytes(attach(swap_graph(), MANIFEST))
    history, residual = np.random.default_rng(0).normal(0, 30, (2, 1, 3000))
    window = Window(history, residual[:, :2000], np.zeros(0, dtype=int))
    found = load_model(path).extract(window)
    np.testing.assert_allclose(found.waveform, window.lead[0], rtol=1e-5)
    np.testing.assert_allclose(found.logits, residual_feature(window.residual)[0][0], atol=1e-5)
    assert not np.allclose(found.logits, lead_feature(window.lead)[0][0], atol=0.1)


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("m.onnx", lambda: attach(swap_graph(3), MANIFEST), "does not match its manifest"),
        ("m.onnx", lambda: attach(swap_graph(), replace(MANIFEST, leads=2)), "does not match its manifest"),
        ("m.onnx", swap_graph, "no manifest"),
        ("m.onnx", bytes, "no manifest"),
        ("m.onnx", lambda: attach(b"not a graph", MANIFEST), "onnx back end cannot load it"),
        ("m.tflite", lambda: attach(swap_graph(), MANIFEST), "litert back end"),
        ("m.safetensors", bytes, "python -m compress"),
        ("m.onnx", None, "No such file"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(tmp_path, capfd, name, content, reason):
    if content:
        (tmp_path / name).write_bytes(content())
    with pytest.raises(FecgError, match=reason) as refusal:
        load_model(str(tmp_path / name))
    assert "\n" not in str(refusal.value)
    assert capfd.readouterr() == ("", "")


def test_a_wrong_name_or_back_end_lists_the_right_ones():
    with pytest.raises(FecgError, match=f"no model 'roinet-egde'.*{DEFAULT_MODEL}"):
        load_model("roinet-egde")
    with pytest.raises(FecgError, match="onnx, litert"):
        load_model(backend="tensorrt")
    with pytest.raises(FecgError, match="runs on the onnx back end, not on litert"):
        load_model(shipped_files(DEFAULT_MODEL)["onnx"], "litert")


def test_a_network_with_one_file_names_its_back_end(tmp_path, monkeypatch):
    (tmp_path / "swap-int8.onnx").write_bytes(attach(swap_graph(), MANIFEST))
    monkeypatch.setattr(registry, "SHIPPED", tmp_path)
    assert model_names()[0] == load_model("swap").name == "swap"
    with pytest.raises(FecgError, match="it runs on onnx"):
        load_model("swap", "litert")


def test_without_onnxruntime_a_name_runs_on_litert(monkeypatch, capfd):
    pytest.importorskip("ai_edge_litert")
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "onnxruntime" else find(name)
    )
    assert type(load_model().run).__module__ == "edge.models.backends.litert"
    assert capfd.readouterr() == ("", "")


def test_without_litert_the_error_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "edge.models.backends.litert", raising=False)
    for package in ("ai_edge_litert", "tflite_runtime"):
        monkeypatch.setitem(sys.modules, f"{package}.interpreter", None)
    with pytest.raises(FecgError, match="pip install ai-edge-litert"):
        load_model(backend="litert")


def test_tflite_runtime_serves_where_it_is_what_is_installed(monkeypatch):
    interpreter = pytest.importorskip("ai_edge_litert.interpreter")
    importlib.import_module("edge.models.backends.litert")
    monkeypatch.delitem(sys.modules, "edge.models.backends.litert")
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    monkeypatch.setitem(sys.modules, "tflite_runtime.interpreter", interpreter)
    assert load_model(backend="litert").name == DEFAULT_MODEL


def test_loading_switches_telemetry_off_and_imports_nothing_heavy():
    script = (
        "import os, sys; from edge.models.registry import load_model; load_model();"
        "print(os.environ['ORT_DISABLE_TELEMETRY'], {'torch', 'onnx', 'scipy'} & set(sys.modules))"
    )
    environment = {key: value for key, value in os.environ.items() if "TELEMETRY" not in key}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1 set()\n", "")
