"""From a checkpoint to verified int8 files: prune, quantize, score, and only then write."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from compress.export import Export
from compress.formats.census import multiply_adds, onnx_census, tflite_census
from compress.formats.to_onnx import QUANTIZERS
from compress.verify import Holdout, graph_times_ms
from edge.models.backends import BACKENDS
from edge.models.manifest import attach
from edge.models.network import Network
from edge.models.registry import INT8
from training.feeds.feed import Folders, build_feed
from training.trainer.checkpoint import SUFFIX, Checkpoint, save_checkpoint


@dataclass(frozen=True)
class Settings:
    backends: tuple[str, ...] = tuple(BACKENDS)
    quantizer: str = "auto"
    prune: float = 0.0
    """The share of channels to remove."""
    qat: bool = False
    steps: int = 1000
    """Of fine-tuning after pruning, and of quantization-aware training."""
    folders: Folders = field(default_factory=Folders)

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


@dataclass(frozen=True)
class Compressed:
    checkpoint: Checkpoint
    """The float model of the files, after any pruning."""
    files: tuple[Made, ...]
    reference_f1: float
    """Of the checkpoint as it was given."""

    def refuse_drop_over(self, limit: float) -> None:
        worst = min(self.files, key=lambda made: made.figures["f1"])
        if (drop := self.reference_f1 - worst.figures["f1"]) > limit:
            raise FecgError(
                f"{worst.name} loses {drop:.2f} points of F1, over the limit of {limit:g}: nothing written.\n"
                "Prune less, tune for more --steps, try --qat, or raise --max-drop"
            )


def compress(
    checkpoint: Checkpoint, settings: Settings, holdout: Holdout, say: Callable[[str], None]
) -> Compressed:
    export = Export(checkpoint)
    say(f"Scoring the float model on {holdout.name}")
    reference_f1 = float_f1 = holdout.f1(export.float_model())
    if settings.prune:
        say(f"Pruning {settings.prune:.0%} of the channels")
        export = Export(_pruned(checkpoint, settings))
        float_f1 = holdout.f1(export.float_model())
    shared = {
        "recipe": checkpoint.recipe.variant,
        "training_cpu_s": round(export.checkpoint.cpu_s),
        "parameters": sum(parameter.numel() for parameter in export.network.parameters()),
        "unpruned_parameters": export.checkpoint.unpruned_parameters,
        "multiply_adds": multiply_adds(export.float_onnx),
        "scored_on": holdout.name,
        "float_f1": round(float_f1, 2),
    }
    files = []
    for name in settings.backends:
        say(f"Quantizing for {name}")
        backend = BACKENDS[name]
        float_graph, graph, figures = (_for_onnx if name == "onnx" else _for_litert)(export, settings)
        runner = backend.open(graph)
        float_ms, int8_ms = graph_times_ms([backend.open(float_graph), runner])
        figures = shared | figures | {
            "float_bytes": len(float_graph),
            "float_ms": round(float_ms, 3),
            "int8_ms": round(int8_ms, 3),
            "f1": round(holdout.f1(Network(export.manifest, runner)), 2),
        }  # fmt: skip
        content = attach(graph, replace(export.manifest, figures=figures))
        files.append(Made(f"{export.manifest.name}{INT8}{backend.suffix}", content, figures))
    return Compressed(export.checkpoint, tuple(files), round(reference_f1, 2))


def _pruned(checkpoint: Checkpoint, settings: Settings) -> Checkpoint:
    from compress.prune import pruned
    from compress.tune import fine_tuned

    smaller = pruned(checkpoint, settings.prune)
    feed = build_feed(checkpoint.recipe.scheduled(steps=settings.steps), settings.folders)
    return fine_tuned(smaller, feed, settings.steps)


def _for_onnx(export: Export, settings: Settings) -> tuple[bytes, bytes, dict[str, Any]]:
    if settings.qat:
        from compress.tune import aware_onnx

        feed = build_feed(export.checkpoint.recipe.scheduled(steps=settings.steps), settings.folders)
        graph, quantizer = aware_onnx(export.checkpoint, feed, settings.steps, export.examples), "nncf, qat"
    else:
        graph, quantizer = export.int8_onnx(settings.quantizer)
    share = round(onnx_census(graph).integer_share, 3)
    return export.float_onnx, graph, {"quantizer": quantizer, "integer_share": share}


def _for_litert(export: Export, settings: Settings) -> tuple[bytes, bytes, dict[str, Any]]:
    graph = export.int8_tflite()
    share = round(tflite_census(graph).integer_share, 3)
    return export.float_tflite, graph, {"quantizer": "ai-edge-quantizer", "integer_share": share}


def write(outcome: Compressed, folder: Path, checkpoint_folder: Path | None) -> list[Path]:
    """Write the files, and the float checkpoint if it has a folder. A failure leaves what was there."""
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
        for made in outcome.files:
            (Path(staging) / made.name).write_bytes(made.content)
        if checkpoint_folder:
            written.append(checkpoint_folder / f"{outcome.checkpoint.recipe.name}{SUFFIX}")
            save_checkpoint(replace(outcome.checkpoint, state={}), written[0])
        return [(Path(staging) / made.name).replace(folder / made.name) for made in outcome.files] + written
