"""From a float model to int8 files that the gate has judged: prune, calibrate, quantize and score."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from boards.errors import FecgError
from compress.export import Export, FloatModel
from compress.files import Keeper
from compress.formats.census import multiply_adds, onnx_census, tflite_census
from compress.formats.to_onnx import QUANTIZERS
from compress.gate.signals import SCENES, WEAK, gate_signals
from compress.gate.verdict import MAX_DROP, Card, faults
from compress.verify import Holdout, graph_times_ms
from edge.models.backends import BACKENDS
from edge.models.manifest import attach
from edge.models.network import Network
from edge.models.registry import INT8
from training.data.library import Library, load_library
from training.evaluation import model_calibration
from training.evaluation.quality_scenes import Stream
from training.feeds.feed import Feed, Folders, build_feed
from training.trainer.checkpoint import Checkpoint


@dataclass(frozen=True)
class CompressSettings:
    backends: tuple[str, ...] = tuple(BACKENDS)
    quantizer: str = "auto"
    prune: float = 0.0
    """The share of channels to remove."""
    qat: bool = False
    steps: int = 1000
    """Of fine-tuning after pruning, and of quantization-aware training."""
    folders: Folders = field(default_factory=Folders)
    scenes: int = SCENES
    """In each of the gate's groups. The calibration's are in proportion."""

    def __post_init__(self) -> None:
        if not 0 <= self.prune < 1:
            raise FecgError("--prune is the share of channels to remove: at least 0 and under 1")
        if self.quantizer not in ("auto", *QUANTIZERS):
            raise FecgError(f"no quantizer {self.quantizer!r}. There are: auto, {', '.join(QUANTIZERS)}")
        if unknown := set(self.backends) - set(BACKENDS):
            raise FecgError(f"no back end {min(unknown)!r}. There are: {', '.join(BACKENDS)}")
        if self.qat and "onnx" not in self.backends:
            raise FecgError("--qat makes an ONNX file, so it needs the onnx back end")


@dataclass(frozen=True)
class Made:
    """One int8 file, not yet written."""

    name: str
    content: bytes
    figures: dict[str, Any]
    card: Card


@dataclass(frozen=True)
class Compressed:
    checkpoint: Checkpoint | None
    """The float model of the files, after any pruning."""
    files: tuple[Made, ...]
    source: Card
    """Of the model as it was given."""

    def faults(self, max_drop: float = MAX_DROP) -> list[str]:
        return [
            f"{made.name}, {fault}"
            for made in self.files
            for fault in faults(made.card, self.source, max_drop)
        ]


def compress(
    model: FloatModel,
    settings: CompressSettings,
    own: Holdout | None,
    keeper: Keeper,
    say: Callable[[str], None],
) -> Compressed:
    """`own` is judged on beside the gate's signals. `keeper` is given whatever is trained, at once."""
    data, leads = settings.folders.public, model.outline.leads

    @cache
    def scenes() -> list[Stream]:
        count = model_calibration.SCENES * settings.scenes // SCENES
        library = load_library(data, "train") if data else Library()
        return list(model_calibration.calibration_scenes(library, count, leads))

    def calibrated(floating: FloatModel) -> Network:
        network = floating.float_model()
        calibration = model_calibration.calibrate(network, scenes())
        return replace(network, manifest=replace(network.manifest, calibration=calibration))

    def card(network: Network) -> Card:
        return {holdout.name: holdout.scores(network) for holdout in signals}

    given = model
    if settings.prune:
        say(f"Pruning {settings.prune:.0%} of the channels")
        assert isinstance(model, Export)
        model = Export(_pruned(model.checkpoint, settings))
        keeper.keep_checkpoint(model.checkpoint)
    graphs = {}
    for name in settings.backends:
        say(f"Quantizing for {name}")
        graphs[name] = _for_onnx(model, settings, keeper) if name == "onnx" else _for_litert(model)

    say("Calibrating the quality figure")
    network = calibrated(model)
    source = network if model is given else calibrated(given)
    say("Scoring")
    signals = gate_signals(leads, settings.scenes, load_library(data, "validation") if data else None)
    signals += [own] if own else []
    shared, files = model.figures | {"multiply_adds": multiply_adds(model.float_onnx)}, []
    for name, (float_graph, graph, figures) in graphs.items():
        backend = BACKENDS[name]
        runner = backend.open(graph)
        float_ms, int8_ms = graph_times_ms([backend.open(float_graph), runner])
        scored = card(Network(network.manifest, runner))
        figures = shared | figures | {
            "float_bytes": len(float_graph),
            "float_ms": round(float_ms, 3),
            "int8_ms": round(int8_ms, 3),
            "f1": round(scored[own.name if own else WEAK].f1, 2),
            "scored_on": own.name if own else f"{settings.scenes} simulated {WEAK}",
        }  # fmt: skip
        content = attach(graph, replace(network.manifest, figures=figures))
        files.append(Made(f"{network.name}{INT8}{backend.suffix}", content, figures, scored))
    return Compressed(model.checkpoint if isinstance(model, Export) else None, tuple(files), card(source))


def _feed(checkpoint: Checkpoint, settings: CompressSettings) -> Feed:
    return build_feed(checkpoint.recipe.scheduled(steps=settings.steps), settings.folders)


def _pruned(checkpoint: Checkpoint, settings: CompressSettings) -> Checkpoint:
    from compress.prune import pruned
    from compress.tune import fine_tuned

    return fine_tuned(pruned(checkpoint, settings.prune), _feed(checkpoint, settings), settings.steps)


def _for_onnx(
    model: FloatModel, settings: CompressSettings, keeper: Keeper
) -> tuple[bytes, bytes, dict[str, Any]]:
    if settings.qat:
        from compress.tune import aware_onnx

        assert isinstance(model, Export)
        feed = _feed(model.checkpoint, settings)
        graph, quantizer = aware_onnx(model.checkpoint, feed, settings.steps, model.examples), "nncf, qat"
        keeper.keep_graph(model.outline.name, graph)
    else:
        graph, quantizer = model.int8_onnx(settings.quantizer)
    share = round(onnx_census(graph).integer_share, 3)
    return model.float_onnx, graph, {"quantizer": quantizer, "integer_share": share}


def _for_litert(model: FloatModel) -> tuple[bytes, bytes, dict[str, Any]]:
    assert isinstance(model, Export)
    graph = model.int8_tflite()
    share = round(tflite_census(graph).integer_share, 3)
    return model.float_tflite, graph, {"quantizer": "ai-edge-quantizer", "integer_share": share}
