"""The committed graph is the paper-size network, and the runtime takes no short cut through it."""

import math

import numpy as np
import pytest

from edge.models.backends.onnx import OnnxRunner
from hil_tests.bench.baseline import GRAPH

onnx = pytest.importorskip("onnx")
pytest.importorskip("torch")


def as_run(graph, path):
    """Each operator that is left after optimising, with its settings and the shapes of its weights."""
    runner = OnnxRunner(graph, path)
    body = onnx.load(path).graph
    weights = {t.name: tuple(t.dims) for t in body.initializer if t.data_type == onnx.TensorProto.FLOAT}
    operators = sorted(
        (node.op_type, sorted(map(str, node.attribute)), [weights.get(name, ()) for name in node.input])
        for node in body.node
    )
    return runner, operators, sum(map(math.prod, weights.values()))


def test_the_runtime_does_the_same_work_as_for_the_real_network(tmp_path):
    from compress.baseline import paper_size_graph
    from training.networks.roinet import RoINet

    stored = RoINet().state_dict()
    assert sum(tensor.numel() for tensor in stored.values() if tensor.is_floating_point()) == 4_631_234

    _, real, real_weights = as_run(paper_size_graph(), tmp_path / "real.onnx")
    runner, hollow, hollow_weights = as_run(GRAPH.read_bytes(), tmp_path / "hollow.onnx")
    assert hollow == real
    assert sum(kind.endswith(("Conv", "ConvTranspose")) for kind, *_ in hollow) == 32
    assert hollow_weights == real_weights > 4_600_000
    assert (runner.input_shape, runner.output_shape) == ((1, 3, 2000), (1, 2, 2000))

    one, other = map(runner, np.random.default_rng(0).normal(size=(2, 1, 3, 2000)).astype(np.float32))
    assert 1e-6 < np.abs(one).max() < 1e6 and not np.array_equal(one, other)
    assert GRAPH.stat().st_size < 20_000
