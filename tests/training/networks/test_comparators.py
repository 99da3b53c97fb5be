"""DPSS, CycleGAN, the real-valued UNets and the five-block RoINets: their plans, and their way to a file."""

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from compress.export import Export  # noqa: E402
from compress.formats.census import onnx_census  # noqa: E402
from edge.models.backends import BACKENDS  # noqa: E402
from training.feeds.feed import Folders, build_feed  # noqa: E402
from training.networks.cyclegan import Generator, PatchDiscriminator  # noqa: E402
from training.networks.dpss import DPSS, DualPath  # noqa: E402
from training.networks.spectral import Spectral  # noqa: E402
from training.networks.unet import AttentionGate  # noqa: E402
from training.trainer.loop import Trainer, untrained  # noqa: E402
from training.trainer.machine import Hardware  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402

CPU = Hardware(torch.device("cpu"), bfloat16=False)
SMALL = {
    "dpss": {"width": 8, "hidden": 4, "denoiser_width": 4},
    "cyclegan": {"widths": [8, 8, 8], "blocks": 1},
    "unet": {"widths": [8, 8], "convolutions": 1},
    "attunet": {"widths": [8, 8], "convolutions": 1},
    "roinet": {"widths": [4] * 5},
    "roinet-5il": {"widths": [4] * 5},
}


def small(name, variant="device", steps=4):
    recipe = load_recipe(name, variant).scheduled(steps=steps, batch=2)
    return replace(recipe, network=recipe.network | SMALL[name], data=recipe.data | {"scenes": 3})


def millions(network):
    return sum(parameter.numel() for parameter in network.parameters()) / 1e6


def test_cyclegan_has_the_published_sizes():
    assert len(Generator().blocks) == 13
    assert millions(Generator()) == pytest.approx(0.337, rel=0.015)
    assert round(millions(PatchDiscriminator(1)), 3) == round(millions(PatchDiscriminator(4)), 3) == 0.044


@pytest.mark.parametrize("stride", [1, 10])
def test_dpss_has_six_kernels_and_three_blocks_on_100_ms(stride):
    network = DPSS(stride=stride)
    assert [path.kernel_size[1] for path in network.inception.paths] == [1, 3, 5, 7, 9, 11]
    assert [block.length * stride for block in network.blocks] == [50] * 3


def test_one_path_runs_within_the_sub_segments_and_the_other_across_them():
    block, seen = DualPath(width=1, hidden=2, length=3), []
    for path in (block.within, block.across):
        torch.nn.init.zeros_(path.gain)  # leaves only the skip, so that the steps keep their numbers
        path.lstm.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0][..., 0].tolist()))
    steps = torch.arange(6.0).reshape(1, 6, 1)
    assert block(steps).tolist() == steps.tolist()
    assert seen == [[[0, 1, 2], [3, 4, 5]], [[0, 3], [1, 4], [2, 5]]]


def test_an_attention_gate_scales_each_bin_by_what_comes_from_below():
    torch.manual_seed(0)
    gate, skip = AttentionGate(4, 6).eval(), 1 + torch.rand(1, 4, 8, 8)
    one, other = (gate(skip, torch.randn(1, 6, 8, 8)) / skip for _ in range(2))
    torch.testing.assert_close(one, one[:, :1].expand_as(one))
    assert 0 < one.min() < one.max() < 1
    assert not torch.allclose(one, other)


@pytest.mark.parametrize("name", SMALL)
def test_each_recipe_trains_and_exports_to_int8(name, monkeypatch):
    monkeypatch.setattr("compress.export.EVIDENCE_WINDOWS", 3)
    monkeypatch.setattr("compress.export.RANGE_WINDOWS", 3)
    start = untrained(recipe := small(name))
    trainer = Trainer(start, build_feed(recipe, Folders()), CPU)
    assert np.isfinite(list(trainer.steps())).all()
    export = Export(trainer.checkpoint())
    unmoved = [key for key, value in export.network.named_parameters() if value.equal(start.weights[key])]
    assert unmoved == []

    body = export.network.core if isinstance(export.network, Spectral) else export.network
    expected = body(torch.from_numpy(export.examples[0])).detach().numpy()
    np.testing.assert_allclose(
        BACKENDS["onnx"].open(export.float_onnx)(export.examples[0]), expected, atol=1e-4
    )
    graph, _ = export.int8_onnx(recipe.compress.get("quantizer", "onnxruntime"))
    assert onnx_census(graph).integer.total() >= 4
    assert BACKENDS["onnx"].open(graph)(export.examples[0]).shape == export.manifest.output_shape


@pytest.mark.parametrize(("name", "variant"), [("dpss", "paper"), ("cyclegan", "device")])
def test_an_adversarial_run_resumes_exactly(name, variant):
    recipe = small(name, variant, steps=3)
    feed = build_feed(recipe, Folders())
    whole, first = (Trainer(untrained(recipe), feed, CPU) for _ in range(2))
    losses = list(whole.steps())
    next(first.steps())
    second = Trainer(first.checkpoint(), feed, CPU)
    assert list(second.steps()) == pytest.approx(losses[1:], rel=1e-5)
    torch.testing.assert_close(second.checkpoint().weights, whole.checkpoint().weights)
