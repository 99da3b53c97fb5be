"""What `--noise` does, shown on simulation: the default model before and after it has met a belt's faults."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from edge.models.extractor import Extractor
from edge.models.network import Network
from edge.models.registry import DEFAULT_MODEL, load_model
from edge.scoring import match_rates
from firmware_bridge.simulation import Wearer
from training.dataset import write_dataset
from training.evaluation.absent import ALONE
from training.evaluation.electrodes import F1, FOOLED, SHOWN, WRONG, own_electrodes
from training.evaluation.scores import run
from training.evaluation.tables import Figure, Table, pooled
from training.feeds.feed import Folders, build_feed
from training.simulated import UNSEEN_SEED, random_wearer
from training.trainer.checkpoint import Checkpoint, find_checkpoint, load_checkpoint
from training.trainer.run import resumed, train_in
from training.trainer.start import first_checkpoint

DURATION_S = 30.0
ABNORMAL: tuple[dict[str, Any], ...] = (
    {"fetal_bpm": 60.0},
    {"fetal_bpm": 240.0},
    {"fetal_pattern": "bigeminy"},
    {"fetal_ectopics": 0.15},
)
WEAK = 2.0  # the fetal QRS over the noise's RMS
Figures = dict[str, float]
Limits = dict[str, tuple[float | None, float | None]]
CURED: Limits = {FOOLED: (None, 1.0), F1: (-3.0, None), SHOWN: (-10.0, None), WRONG: (None, 1.0)}
"""How far the tuned model under an artefact may lie from the shipped one without it: least and most."""
KEPT: Limits = {FOOLED: (None, 0.1), F1: (-1.0, None), SHOWN: (-3.0, None), WRONG: (None, 0.2)}
"""The same, where neither meets an artefact."""


@dataclass(frozen=True)
class Experiment:
    folder: Path
    artefacts: tuple[str, ...]
    adults: int = 12
    """For each artefact: so many to learn from, and as many others to score."""
    others: int = 32
    """Wearers with no artefact, in each group."""

    def tune(self, public: Path | None, steps: int | None) -> Checkpoint:
        for number, name in enumerate(self.artefacts):
            self._simulate("learn", name, seed=number)
        shipped = load_checkpoint(find_checkpoint(DEFAULT_MODEL))
        start = first_checkpoint(None, "device", shipped, None, own_data=True, steps=steps)
        feed = build_feed(start.recipe, Folders(public, noise=self.folder / "learn"))
        return train_in(self.folder, resumed(start, self.folder, feed), feed)

    def compare(self, tuned: Checkpoint) -> Table:
        shipped = load_model()
        assert isinstance(shipped, Network)
        model = _with_weights(shipped, tuned)
        rows: list[tuple[str | float, ...]] = []
        figures = []

        def add(case: str, limits: Limits, clean: Figures, before: Figures | None, after: Figures) -> None:
            for key, value in after.items():
                rows.append((f"{case}. {key}", clean[key], before[key] if before else "", value))
                figures.append(Figure(f"{case}. {key}: change", value - clean[key], *limits[key]))

        clean = _on_adults(self._simulate("score", None, UNSEEN_SEED), shipped)
        for name in self.artefacts:
            unseen = self._simulate("score", name, UNSEEN_SEED)
            add(name, CURED, clean, _on_adults(unseen, shipped), _on_adults(unseen, model))
        for name, wearers in self._groups().items():
            add(name, KEPT, _on_wearers(wearers, shipped), None, _on_wearers(wearers, model))
        columns = "Figure", "Shipped, no artefact", "Shipped", "Tuned"
        return Table("One lead, on unseen wearers", columns, rows, figures)

    def _simulate(self, use: str, artefact: str | None, seed: int) -> Path:
        folder = self.folder / use / (artefact or "clean")
        if not folder.exists():  # whole or not at all, so that the command can be stopped and resumed
            partial = folder.with_name(f".{folder.name}.partial")
            shutil.rmtree(partial, ignore_errors=True)
            write_dataset(partial, self.adults, DURATION_S, 1, seed, fetus=False, artefact=artefact)
            partial.rename(folder)
        return folder

    def _groups(self) -> dict[str, list[Wearer]]:
        usual = [random_wearer(UNSEEN_SEED + 2, n, DURATION_S, leads=1).scenario for n in range(self.others)]
        alone = list(ALONE.values())
        scenarios = {
            "weak signals": [replace(one, noise_uv=one.fetal_uv / WEAK) for one in usual],
            "abnormal rhythms": [replace(one, **ABNORMAL[n % len(ABNORMAL)]) for n, one in enumerate(usual)],
            "mothers alone": [replace(alone[n % len(alone)], leads=1) for n in range(self.others)],
        }
        return {
            name: [Wearer(one, UNSEEN_SEED + n) for n, one in enumerate(some)]
            for name, some in scenarios.items()
        }


def _with_weights(shipped: Network, tuned: Checkpoint) -> Network:
    """The tuned weights in float, under the shipped model's manifest."""
    network = tuned.network()

    def infer(inputs: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            return network(torch.as_tensor(inputs, dtype=torch.float32)).numpy()

    return Network(replace(shipped.manifest, name=tuned.recipe.name), infer)


def _on_adults(folder: Path, model: Extractor) -> Figures:
    return {figure.name: figure.value for figure in own_electrodes(folder, model).figures}


def _on_wearers(wearers: list[Wearer], model: Extractor) -> Figures:
    outputs = [(run(wearer, model), wearer.fetal_beats_s) for wearer in wearers]
    rates = pooled([match_rates(output.rates, truth_s, irregular=None) for output, truth_s in outputs])
    if wearers[0].scenario.fetal_bpm is None:
        return {FOOLED: rates.shown_percent}
    f1 = float(np.mean([output.beat_score(truth_s).f1 for output, truth_s in outputs]))
    return {F1: f1, SHOWN: rates.shown_percent, WRONG: rates.wrong_percent}
