"""The RoINet papers' experiment on the labour records, leaving out a whole woman instead of one record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from scipy.signal import find_peaks
from torch import nn

from edge.models.kinds import OUTPUTS, Features
from edge.results import RATE_HZ
from edge.scoring import BeatScore, match_beats
from training.data.labour import GROUPS
from training.feeds.feed import Folders, build_feed
from training.feeds.labour import SEGMENT, LabourRecord, load_labour_record, required_paths
from training.trainer.loop import untrained
from training.trainer.recipe import Recipe
from training.trainer.run import resumed, train_in

PEAK_HEIGHT = 0.7
PEAK_DISTANCE_S = 0.2


@dataclass(frozen=True)
class RecordScore:
    name: str
    beats: BeatScore
    l1: float
    """The waveform's mean error against the scalp lead, each segment of which runs from 0 to 1."""
    cpu_s: float


def leave_groups_out(recipe: Recipe, folders: Folders, out: Path, only: int | None) -> Iterator[RecordScore]:
    """Train once for each group, or `only` one, without it, and score its records."""
    paths = required_paths(folders)
    for number, group in enumerate(GROUPS, 1):
        names = [name for name in group if name in paths]
        if not names or only not in (None, number):
            continue
        fold, folder = replace(recipe, data={**recipe.data, "leave_out": number}), out / f"without-{number}"
        feed = build_feed(fold, folders)
        trained = train_in(folder, resumed(untrained(fold), folder, feed), feed)
        network = trained.network()
        for name in names:
            yield RecordScore(
                name, *score(network, load_labour_record(paths[name], recipe.leads)), trained.cpu_s
            )


def score(network: nn.Module, record: LabourRecord) -> tuple[BeatScore, float]:
    """As in the papers: segments side by side, and peaks of the mask, with no tracker."""
    batch = record.segments(np.arange(0, len(record.scalp) - SEGMENT + 1, SEGMENT))
    features = Features(batch.lead, batch.residual)
    with torch.no_grad():
        logits, waveform = network(torch.from_numpy(features.stack(["lead"]))).unbind(1)
    peaks, _ = find_peaks(logits.sigmoid().numpy().ravel(), PEAK_HEIGHT, distance=PEAK_DISTANCE_S * RATE_HZ)
    error = waveform.numpy() - OUTPUTS["scalp"].encode(batch.fetal[:, 0], features)
    return match_beats(peaks / RATE_HZ, record.beats_s, len(record.scalp) / RATE_HZ), float(
        np.abs(error).mean()
    )
