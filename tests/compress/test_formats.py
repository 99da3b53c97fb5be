"""Export keeps a network's function, and the census sees what really runs."""

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("nncf")

from boards.errors import FecgError  # noqa: E402
from compress.export import Export  # noqa: E402
from compress.formats import to_onnx  # noqa: E402
from compress.formats.census import multiply_adds, onnx_census  # noqa: E402
from compress.formats.kernels import suited_to_integers  # noqa: E402
from compress.formats.rewrite import exportable  # noqa: E402
from edge.models.backends import BACKENDS  # noqa: E402
from training.networks.cunet import CUNet  # noqa: E402
from training.networks.roinet import RoINet  # noqa: E402
from training.papers.cunet import waveform_of  # noqa: E402
from training.simulated import as_windows, unseen_windows  # noqa: E402
from training.trainer.loop import untrained  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402

nn = torch.nn
STFT = {"fft": 16, "window": 16, "hop": 8, "bins": 4}
EXAMPLES = list(np.random.default_rng(0).standard_normal((4, 1, 8, 1, 50), dtype=np.float32))


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    "build",
    [
        lambda: RoINet(2, [8, 8, 8], "tc", normalise=True),
        lambda: RoINet(2, [4] * 5, "tc", decoders=2),
        lambda: RoINet(2, [8, 8, 8], "il"),
        lambda: CUNet(STFT, [2, 3], inputs=2, activations=["crelu", "groupsort"]),
        lambda: CUNet(STFT, [2, 3], inputs=2),
    ],
)
def test_the_rewritten_graph_computes_the_same(build, transposed):
    torch.manual_seed(0)
    network, signal = build(), torch.randn(2, 2, 2000)
    with torch.no_grad():
        for parameter in network.parameters():
            parameter += 0.1 * torch.randn_like(parameter)
        network(signal)  # moves the batch-norms off their starting values
        network.eval()
        core, inputs = (
            (network.core, network.spectrogram(signal)) if isinstance(network, CUNet) else (network, signal)
        )
        graph = exportable(network, transposed)
        torch.testing.assert_close(graph(inputs), core(inputs), atol=1e-4, rtol=1e-4)
    banned = (nn.BatchNorm2d,) if transposed else (nn.BatchNorm2d, nn.ConvTranspose2d)
    assert not any(isinstance(layer, banned) for layer in graph.modules())


@pytest.mark.parametrize(("name", "variant"), [("cunet-narrow", "paper"), ("roinet-3tc", "paper")])
def test_the_device_gives_the_waveform_that_training_saw(name, variant, monkeypatch):
    monkeypatch.setattr("compress.export.EVIDENCE_WINDOWS", 4)
    recipe = load_recipe(name, variant)
    checkpoint = untrained(replace(recipe, network=recipe.network | {"widths": [4, 4]}))
    (window,) = as_windows(unseen_windows(1, recipe.leads))
    expected = waveform_of(checkpoint)(window)
    found = Export(checkpoint).float_model().extract(window)
    np.testing.assert_allclose(found.waveform, expected, atol=1e-3 * np.abs(expected).max())


def chain(*layers):
    torch.manual_seed(0)
    return to_onnx.float_onnx(nn.Sequential(*layers).eval(), EXAMPLES[0])


@pytest.mark.parametrize("scale", [(1.0, 2.0), (2.0, 2.0)])
def test_gathers_and_padded_channels_change_nothing(scale):
    graph = chain(nn.Conv2d(8, 3, (1, 3)), nn.Upsample(scale_factor=scale), nn.Conv2d(3, 2, 1))
    suited = suited_to_integers(graph)
    kinds = {node.op_type for node in suited.graph.node}
    assert kinds == {"Conv", "Transpose", "Gather", "Pad"}
    before, after = (BACKENDS["onnx"].open(g)(EXAMPLES[0]) for g in (graph, suited.SerializeToString()))
    np.testing.assert_allclose(after, before, atol=1e-5)


def test_the_census_sees_a_layer_that_stayed_in_float():
    graph = chain(nn.Conv2d(8, 8, (1, 3)), nn.ReLU(), nn.ConvTranspose2d(8, 4, (1, 4), (1, 2)))
    assert onnx_census(graph).integer_share == 0
    census = onnx_census(to_onnx.with_onnxruntime(graph, EXAMPLES, None))
    assert (census.integer, census.floating) == ({"QLinearConv": 1}, {"ConvTranspose": 1})
    assert multiply_adds(graph) == 48 * 8 * 8 * 3 + 48 * 8 * 4 * 4


@pytest.mark.parametrize(("activation", "chosen"), [(nn.ReLU, "nncf"), (nn.LeakyReLU, "onnxruntime")])
def test_onnxruntimes_quantizer_is_taken_only_where_its_graph_is_better(activation, chosen):
    graph = chain(
        *(layer for _ in range(3) for layer in (nn.Conv2d(8, 8, 1), activation())), nn.Conv2d(8, 2, 1)
    )
    assert to_onnx.int8_onnx(graph, EXAMPLES, None, "auto")[1] == chosen


def test_a_graph_that_nncf_cannot_take_goes_to_onnxruntime(monkeypatch):
    def refuse(*_):
        raise RuntimeError("as NNCF does on a whole CUNet with GK")

    monkeypatch.setitem(to_onnx.QUANTIZERS, "nncf", refuse)
    graph = chain(nn.Conv2d(8, 8, 1), nn.ReLU(), nn.Conv2d(8, 2, 1))
    assert to_onnx.int8_onnx(graph, EXAMPLES, None, "auto")[1] == "onnxruntime"
    with pytest.raises(FecgError, match="nncf quantizer cannot"):
        to_onnx.int8_onnx(graph, EXAMPLES, None, "nncf")


def test_rare_huge_logits_do_not_coarsen_the_ones_that_matter():
    head = nn.Conv2d(8, 2, 1)
    nn.init.constant_(head.weight, 10)
    graph = to_onnx.with_onnxruntime(chain(head), EXAMPLES, (-9, 7))
    logits = BACKENDS["onnx"].open(graph)(EXAMPLES[0])
    assert (logits.min(), logits.max()) == pytest.approx((-9, 7), abs=0.1)
