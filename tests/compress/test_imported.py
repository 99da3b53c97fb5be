"""`python -m compress FILE.onnx`."""

from dataclasses import replace

import pytest

torch = pytest.importorskip("torch")
onnx = pytest.importorskip("onnx")

from boards.errors import FecgError  # noqa: E402
from compress.__main__ import app  # noqa: E402
from compress.export import Export  # noqa: E402
from compress.formats.census import onnx_census  # noqa: E402
from compress.imported import import_graph  # noqa: E402
from edge.models.manifest import attach  # noqa: E402
from edge.models.registry import DEFAULT_MODEL, load_model, shipped_files  # noqa: E402
from tests.edge.models.graphs import MANIFEST, swap_graph  # noqa: E402
from tests.training.tiny import invoke  # noqa: E402
from training.trainer.checkpoint import find_checkpoint, load_checkpoint  # noqa: E402


@pytest.fixture(scope="module")
def graph():
    return Export(load_checkpoint(find_checkpoint(DEFAULT_MODEL))).float_onnx


@pytest.fixture
def hers(graph, tmp_path):
    """As another exporter leaves it: an open batch size, and the weights in a side file."""
    model = onnx.load_from_string(graph)
    for value in (*model.graph.input, *model.graph.output):
        value.type.tensor_type.shape.dim[0].dim_param = "batch"
    onnx.save(model, tmp_path / "hers.onnx", save_as_external_data=True, location="hers.data")
    return tmp_path / "hers.onnx"


def test_a_float_graph_becomes_one_file_that_holds_its_weights(quick, hers, tmp_path):
    invoke(app, hers, "--scenes", 1, "--quantizer", "onnxruntime", "--out", tmp_path / "out")
    (tmp_path / "hers.data").unlink()
    (file,) = (tmp_path / "out").iterdir()
    assert (file.name, load_model(file).name) == ("hers-int8.onnx", "hers")
    assert onnx_census(file.read_bytes()).integer_share > 0.9


def test_a_side_file_that_is_missing_or_left_outside_a_model_file_is_named(hers, tmp_path):
    with pytest.raises(FecgError, match="side file"):
        attach(hers.read_bytes(), MANIFEST)
    (tmp_path / "hers.data").write_bytes(b"cut short")
    for _ in range(2):
        with pytest.raises(FecgError, match=r"weights lie in hers\.data"):
            import_graph(hers)
        (tmp_path / "hers.data").unlink(missing_ok=True)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_old_export_of_plain_convolutions_with_no_mask_is_quantized(quick, tmp_path):
    network = torch.nn.Sequential(
        torch.nn.Conv1d(2, 4, 9, padding=4), torch.nn.ReLU(), torch.nn.Conv1d(4, 1, 1)
    )
    path = tmp_path / "old.onnx"
    options = {"opset_version": 11, "keep_initializers_as_inputs": True, "dynamo": False}
    torch.onnx.export(network, (torch.zeros(1, 2, 2000),), path, **options)
    imported = import_graph(path, ("residual",), ("fetal",))
    assert imported.outline.leads == 2 and imported.outline.evidence
    assert onnx_census(imported.int8_onnx("onnxruntime")[0]).integer["QLinearConv"] == 2


def test_a_manifest_in_the_file_names_the_kinds(tmp_path):
    (path := tmp_path / "swap.onnx").write_bytes(attach(swap_graph(), MANIFEST))
    assert import_graph(path).outline == MANIFEST
    assert import_graph(path, ("lead", "residual")).outline == replace(MANIFEST, inputs=("lead", "residual"))


@pytest.mark.parametrize(
    ("content", "outputs", "reason"),
    [
        (b"text, and no graph", (), "not an ONNX file"),
        (b"", (), "one input and one output"),
        (shipped_files(DEFAULT_MODEL)["onnx"].read_bytes(), (), "quantized already"),
        (swap_graph(3), (), "input is 1 × 3 × 2000, and lead,residual needs 1 × 2 × 2000"),
        (swap_graph(), ("fetal",), "output is 1 × 2 × 2000.*--outputs"),
        (swap_graph(), ("logits", "mask"), "mask.*lists the kinds"),
    ],
    ids=range(6),
)
def test_a_graph_that_does_not_fit_is_refused_with_the_reason(content, outputs, reason, tmp_path):
    (tmp_path / "bad.onnx").write_bytes(content)
    with pytest.raises(FecgError, match=reason):
        import_graph(tmp_path / "bad.onnx", (), outputs)
