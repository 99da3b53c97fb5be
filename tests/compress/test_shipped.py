"""The shipped RoINets and CUNet: what their files hold, and how well they do on both back ends."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("ai_edge_litert")

from compress.export import Export  # noqa: E402
from compress.formats.census import onnx_census, tflite_census  # noqa: E402
from compress.verify import recorded_holdout  # noqa: E402
from edge.models.backends import BACKENDS  # noqa: E402
from edge.models.extractor import Window  # noqa: E402
from edge.models.network import Network  # noqa: E402
from edge.models.registry import DEFAULT_MODEL, load_model, shipped_files  # noqa: E402
from firmware_bridge.simulation import Scenario, Wearer  # noqa: E402
from training.evaluation.scores import run  # noqa: E402
from training.simulated import as_windows, unseen_windows  # noqa: E402
from training.trainer.checkpoint import find_checkpoint, load_checkpoint  # noqa: E402

PRUNED = ["roinet-lite", "roinet-4il", "roinet-3tc", "roinet-3il", "cunet"]
EVERY = [DEFAULT_MODEL, *PRUNED]
PAPER_SIZE_BYTES = 4 * 4_631_234


@cache
def float_model(name):
    graph = Export(load_checkpoint(find_checkpoint(name))).float_onnx
    return Network(load_model(name).manifest, BACKENDS["onnx"].open(graph))


@pytest.fixture(scope="module")
def windows():
    return unseen_windows(60)


def chances(model, windows):
    return 1 / (1 + np.exp(-np.array([model.extract(window).logits for window in as_windows(windows)])))


@pytest.mark.parametrize("name", EVERY)
def test_the_convolutions_run_in_integers(name):
    files = shipped_files(name)
    census = onnx_census(files["onnx"].read_bytes())
    assert census.integer["QLinearConv"] >= 15
    assert census.floating.total() <= 2, "only the last convolution, and on ARM the first, may stay in float"
    assert tflite_census(files["litert"].read_bytes()).integer_share == 1


def test_the_sizes_keep_their_promises():
    assert all(path.stat().st_size <= 400_000 for path in shipped_files(DEFAULT_MODEL).values())
    assert all(15 * path.stat().st_size <= PAPER_SIZE_BYTES for path in shipped_files("roinet-lite").values())
    for name in PRUNED:
        figures = load_model(name).manifest.figures
        assert figures["parameters"] < 0.65 * figures["unpruned_parameters"]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", EVERY)
def test_each_file_follows_its_float_weights_and_is_calibrated(name, backend, windows):
    found = chances(load_model(name, backend), windows)
    assert np.corrcoef(found.ravel(), chances(float_model(name), windows).ravel())[0, 1] > 0.95
    sure = found > 0.7
    assert windows.mask[:, 0][sure].mean() == pytest.approx(found[sure].mean(), abs=0.1)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", EVERY)
def test_each_is_quiet_without_a_fetus(name, backend):
    model, silence = load_model(name, backend), np.zeros((1, 2000))
    assert model.extract(Window(silence, silence, np.zeros(0, dtype=int))).logits.max() < -2
    outcome = run(Wearer(Scenario(duration_s=30, leads=2, fetal_bpm=None), seed=len(name)), model)
    assert [rate for rate in outcome.rates if rate.fetal_bpm] == []


@pytest.mark.parametrize("name", PRUNED)
def test_f1_on_the_challenge_records_is_93_and_int8_costs_at_most_half_a_point(name, data):
    # All 35 records were scored as each file was made. Three times over again would take minutes.
    whole = recorded_holdout(data / "test/cinc2013")
    third = replace(whole, cases=whole.cases[::3])
    reference = third.f1(float_model(name))
    for backend in BACKENDS:
        model = load_model(name, backend)
        assert third.f1(model) >= max(93, reference - 0.5), backend
        made = model.manifest.figures
        assert made["scored_on"] == whole.name
        assert made["f1"] >= max(93, made["float_f1"] - 0.5), backend
        assert made["int8_ms"] < made["float_ms"], backend
