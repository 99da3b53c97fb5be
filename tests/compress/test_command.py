"""`python -m compress`, as a user runs it."""

import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("nncf")

from boards.errors import FecgError  # noqa: E402
from compress.__main__ import app, with_pruning_share  # noqa: E402
from compress.export import Export  # noqa: E402
from compress.formats.census import onnx_census, tflite_census  # noqa: E402
from compress.gate.signals import PLAIN, gate_signals  # noqa: E402
from edge.models.calibration import Calibration  # noqa: E402
from edge.models.registry import DEFAULT_MODEL, load_model  # noqa: E402
from tests.training.tiny import invoke, python  # noqa: E402
from training.__main__ import app as training  # noqa: E402
from training.trainer.checkpoint import find_checkpoint, load_checkpoint  # noqa: E402

QUICK = ("--scenes", 1, "--backend", "onnx")


def parameters(checkpoint):
    return sum(parameter.numel() for parameter in checkpoint.network().parameters())


def test_with_no_data_it_makes_both_files_of_the_default_model(tmp_path):
    pytest.importorskip("litert_torch")
    done = python("-m", "compress", "--scenes", 1, cwd=tmp_path, COLUMNS="100")
    assert done.returncode == 0, done.stderr
    assert len(done.stderr.splitlines()) == 4, "the converters' chatter must stay hidden"
    for words in ("kB", "parameters", "multiply-adds", "integer", "ms per", "F1", "weak signals", "no fetus"):
        assert words in done.stdout
    files = sorted((tmp_path / "out/compress").iterdir())
    assert [path.name for path in files] == [f"{DEFAULT_MODEL}-int8.onnx", f"{DEFAULT_MODEL}-int8.tflite"]
    plain = next(holdout for holdout in gate_signals(1, 1) if holdout.name == PLAIN)
    for model in map(load_model, files):
        assert plain.f1(model) > 90
        assert isinstance(model.calibration, Calibration)
    assert tflite_census(files[1].read_bytes()).integer_share == 1


def test_a_network_pruned_too_far_is_refused_and_nothing_is_lost(quick, tmp_path):
    earlier = [tmp_path / f"{DEFAULT_MODEL}{end}" for end in ("-int8.onnx", "-unverified-1.safetensors")]
    for path in earlier:
        path.write_bytes(b"earlier")
    with pytest.raises(FecgError, match=r"(?s)gate refuses.*int8.onnx, weak signals: F1 is"):
        invoke(app, "--prune", 0.5, "--steps", 30, *QUICK, "--quantizer", "onnxruntime", "--out", tmp_path)
    assert [path.read_bytes() for path in earlier] == [b"earlier"] * 2
    (kept,) = set(tmp_path.iterdir()) - set(earlier)
    assert load_checkpoint(kept).trained_on[-1] == "simulation"


def test_a_weak_model_is_written_on_request_with_a_warning_and_its_float_weights(quick, tmp_path):
    options = ("--prune", 0.5, "--steps", 1, "--quantizer", "onnxruntime", "--max-drop", 100)
    assert "passes only because of --max-drop" in invoke(app, *options, *QUICK, "--out", tmp_path)
    weights, file = sorted(tmp_path.iterdir(), key=lambda path: path.suffix, reverse=True)
    assert load_model(file).name == weights.stem == DEFAULT_MODEL
    whole = load_checkpoint(find_checkpoint(DEFAULT_MODEL))
    assert parameters(load_checkpoint(weights)) < 0.5 * parameters(whole)


def test_pruning_learns_from_the_users_adults(quick, tmp_path):
    invoke(training, "simulate", "--no-fetus", "--count", 1, "--duration", 14, "--out", tmp_path / "adults")
    options = ("--prune", 0.1, "--steps", 1, "--quantizer", "onnxruntime", "--max-drop", 100)
    invoke(app, *options, "--noise", tmp_path / "adults", *QUICK, "--out", tmp_path / "out")
    (weights,) = (tmp_path / "out").glob("*.safetensors")
    assert "1 of the user's recordings (no fetus)" in load_checkpoint(weights).trained_on[-1]


def test_quantization_aware_training_gives_a_small_integer_file_that_passes(quick, tmp_path):
    invoke(app, "--qat", "--steps", 2, *QUICK, "--out", tmp_path)
    (file,) = tmp_path.iterdir()
    assert onnx_census(file.read_bytes()).integer_share > 0.85
    assert file.stat().st_size < 0.5 * len(Export(load_checkpoint(find_checkpoint(DEFAULT_MODEL))).float_onnx)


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
        (["--ship", "--scenes", "2"], "the whole gate"),
        (["mine.onnx", "--qat"], "need a checkpoint"),
        (["--inputs", "lead"], "describe an ONNX graph"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(quick, arguments, reason):
    with pytest.raises(FecgError, match=reason):
        invoke(app, *arguments)


@pytest.mark.parametrize("module", ["compress", "compress.calibrate", "compress.compare"])
def test_the_device_install_is_told_which_extra_it_lacks(module):
    absent = "import sys; from training.extra import MODULES; sys.modules.update(dict.fromkeys(MODULES))"
    done = python("-c", f"{absent}; import runpy; runpy.run_module({module!r}, run_name='__main__')")
    assert done.returncode == 1
    assert "`train` extra" in done.stderr and "Traceback" not in done.stderr


def test_prune_may_stand_alone():
    assert with_pruning_share(["--prune", "cunet"]) == ["--prune=0.25", "cunet"]
    assert with_pruning_share(["cunet", "--prune"]) == ["cunet", "--prune=0.25"]
    assert with_pruning_share(["--prune", ".5"]) == ["--prune", ".5"]
