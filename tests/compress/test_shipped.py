"""The shipped networks, measured: what their files hold, and how well they do on both back ends."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("ai_edge_litert")

from compress.export import Export  # noqa: E402
from compress.formats.census import onnx_census, tflite_census  # noqa: E402
from compress.gate.signals import NO_FETUS, WEAK, gate_signals  # noqa: E402
from compress.gate.verdict import faults  # noqa: E402
from compress.verify import recorded_holdout  # noqa: E402
from edge.models.backends import BACKENDS  # noqa: E402
from edge.models.extractor import Window  # noqa: E402
from edge.models.network import Network  # noqa: E402
from edge.models.registry import DEFAULT_MODEL, load_model, shipped_files  # noqa: E402
from training.simulated import as_windows, unseen_windows  # noqa: E402
from training.trainer.checkpoint import find_checkpoint, load_checkpoint  # noqa: E402

CONVOLUTIONAL = [DEFAULT_MODEL, "roinet-lite", "roinet-4il", "roinet-3tc", "roinet-3il", "cunet"]
ONE_LEAD = [*CONVOLUTIONAL, "dpss"]
PAPER_SIZE_BYTES = 4 * 4_631_234


@cache
def float_graph(name):
    return Export(load_checkpoint(find_checkpoint(name))).float_onnx


@cache
def float_model(name):
    return Network(load_model(name).manifest, BACKENDS["onnx"].open(float_graph(name)))


@cache
def signals(leads):
    weak, absent = (one for one in gate_signals(leads, 8 // leads) if one.name in (WEAK, NO_FETUS))
    return weak, replace(absent, cases=absent.cases[:1])


@pytest.fixture(scope="module")
def windows():
    return unseen_windows(60)


def chances(model, windows):
    return 1 / (1 + np.exp(-np.array([model.extract(window).logits for window in as_windows(windows)])))


@pytest.mark.parametrize("name", CONVOLUTIONAL)
def test_the_convolutions_run_in_integers(name):
    files = shipped_files(name)
    census = onnx_census(files["onnx"].read_bytes())
    assert census.integer["QLinearConv"] >= 15
    assert census.floating.total() <= 2, "only the last convolution, and on ARM the first, may stay in float"
    assert tflite_census(files["litert"].read_bytes()).integer_share == 1


def test_the_sizes_keep_their_promises():
    assert all(path.stat().st_size <= 400_000 for path in shipped_files(DEFAULT_MODEL).values())
    assert all(15 * path.stat().st_size <= PAPER_SIZE_BYTES for path in shipped_files("roinet-lite").values())
    for name in ("dpss", "cyclegan"):
        assert shipped_files(name)["onnx"].stat().st_size < 0.65 * len(float_graph(name))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", CONVOLUTIONAL)
def test_each_file_follows_its_float_weights_and_is_calibrated(name, backend, windows):
    found = chances(load_model(name, backend), windows)
    assert np.corrcoef(found.ravel(), chances(float_model(name), windows).ravel())[0, 1] > 0.95
    sure = found > 0.7
    assert windows.mask[:, 0][sure].mean() == pytest.approx(found[sure].mean(), abs=0.1)


@pytest.mark.parametrize("name", [*ONE_LEAD, "cyclegan"])
def test_int8_loses_nothing_on_weak_signals_and_is_quiet_without_a_fetus(name):
    floating = float_model(name)
    weak, absent = signals(floating.leads)
    source, silence = {WEAK: weak.scores(floating)}, np.zeros((floating.leads, 2000))
    for backend in shipped_files(name):
        model = load_model(name, backend)
        # The floors are for whole groups; the next test stands in for them.
        assert [one for one in faults({WEAK: weak.scores(model)}, source) if "floor" not in one] == []
        assert absent.scores(model).shown == 0
        assert model.extract(Window(silence, silence, np.zeros(0, dtype=int))).logits.max() < -2


@pytest.fixture(scope="module")
def single_leads(data):
    every = recorded_holdout(data / "test/cinc2013").lead_by_lead()
    return replace(every, cases=every.cases[::11])


@pytest.mark.parametrize("name", ONE_LEAD)
def test_on_single_challenge_leads(name, single_leads, no_network):
    # Several of these leads hold no usable fetus.
    scores = single_leads.scores(load_model(name))
    assert scores.f1 > (single_leads.f1(no_network) + 1.5 if name == DEFAULT_MODEL else 64)
    assert scores.shown > 30
    assert scores.wrong_of_time <= 1
