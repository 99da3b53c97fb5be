"""`python -m compress`, as a user runs it."""

from functools import partial

import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("nncf")

from boards.errors import FecgError  # noqa: E402
from compress import verify  # noqa: E402
from compress.__main__ import app, with_pruning_share  # noqa: E402
from edge.models.manifest import read_model  # noqa: E402
from edge.models.registry import DEFAULT_MODEL, load_model  # noqa: E402
from tests.training.tiny import invoke, python  # noqa: E402
from training.trainer.checkpoint import load_checkpoint  # noqa: E402


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.delenv("FECG_DATA", raising=False)
    monkeypatch.setattr(verify, "simulated_holdout", partial(verify.simulated_holdout, 2))
    monkeypatch.setattr("compress.export.RANGE_WINDOWS", 16)
    monkeypatch.setattr("compress.export.EVIDENCE_WINDOWS", 40)


def test_with_no_arguments_and_no_data_it_makes_both_files_of_the_default_model(tmp_path):
    pytest.importorskip("litert_torch")
    done = python("-m", "compress", cwd=tmp_path, COLUMNS="100")
    assert done.returncode == 0, done.stderr
    assert len(done.stderr.splitlines()) == 3, "the converters' chatter must stay hidden"
    for word in ("kB", "parameters", "multiply-adds", "integer", "ms per", "F1"):
        assert word in done.stdout
    files = sorted((tmp_path / "out/compress").iterdir())
    assert [path.name for path in files] == [f"{DEFAULT_MODEL}-int8.onnx", f"{DEFAULT_MODEL}-int8.tflite"]
    holdout = verify.simulated_holdout(2)
    assert min(holdout.f1(load_model(path)) for path in files) > 90
    assert read_model(files[1])[0].figures["integer_share"] == 1


def test_a_drop_in_f1_fails_and_leaves_earlier_output_untouched(quick, tmp_path):
    earlier = tmp_path / "roinet-3tc-int8.onnx"
    earlier.write_bytes(b"earlier")
    with pytest.raises(FecgError, match=r"roinet-3tc-int8.onnx loses .* points of F1, over the limit of 1:"):
        invoke(app, "roinet-3tc", "--prune", 0.6, "--steps", 1, "--backend", "onnx", "--out", tmp_path)
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_bytes() == b"earlier"


def test_pruning_fine_tunes_and_keeps_the_float_weights_too(quick, tmp_path):
    options = (
        "--prune",
        0.1,
        "--steps",
        8,
        "--quantizer",
        "onnxruntime",
        "--backend",
        "onnx",
        "--max-drop",
        100,
    )
    invoke(app, DEFAULT_MODEL, *options, "--out", tmp_path)
    figures = read_model(tmp_path / f"{DEFAULT_MODEL}-int8.onnx")[0].figures
    assert figures["parameters"] < 0.9 * figures["unpruned_parameters"]
    tuned = load_checkpoint(tmp_path / f"{DEFAULT_MODEL}.safetensors")
    assert tuned.trained_on[-1] == "simulation"
    assert tuned.unpruned_parameters == figures["unpruned_parameters"]


def test_quantization_aware_training_gives_a_small_integer_file_that_holds_its_f1(quick, tmp_path):
    invoke(app, "roinet-3il", "--qat", "--steps", 4, "--backend", "onnx", "--out", tmp_path)
    manifest, content = read_model(tmp_path / "roinet-3il-int8.onnx")
    assert manifest.figures["quantizer"] == "nncf, qat"
    assert manifest.figures["integer_share"] > 0.85
    assert len(content) < 0.5 * manifest.figures["float_bytes"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["roinet-lit"], "neither a checkpoint nor a network with weights .*roinet-lite"),
        ([__file__], "not a checkpoint"),
        (["--prune", "1"], "under 1"),
        (["--quantizer", "magic"], "auto, nncf"),
        (["--backend", "tpu"], "onnx, litert"),
        (["--qat", "--backend", "litert"], "needs the onnx"),
        (["--data", "."], "--score-on"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(quick, arguments, reason):
    with pytest.raises(FecgError, match=reason):
        invoke(app, *arguments)


def test_prune_may_stand_alone():
    assert with_pruning_share(["--prune", "cunet"]) == ["--prune=0.25", "cunet"]
    assert with_pruning_share(["cunet", "--prune"]) == ["cunet", "--prune=0.25"]
    assert with_pruning_share(["--prune", ".5"]) == ["--prune", ".5"]
