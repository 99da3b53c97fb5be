"""The CUNet paper's experiment: waveform and beats on simulation, by the fetal signal-to-noise ratio."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from scipy.signal import find_peaks

from edge.models.evidence import envelope, typical_peak
from edge.models.extractor import WINDOW, Window
from edge.models.kinds import OUTPUTS, Features
from edge.results import RATE_HZ
from edge.scoring import match_beats
from firmware_bridge.blocks import Floats
from training.data.batches import Batch, Sampler
from training.data.pool import as_pool
from training.evaluation.metrics import pcc, prd
from training.feeds.dry import dry_scene
from training.simulated import UNSEEN_SEED, as_windows
from training.trainer.checkpoint import Checkpoint

BINS_DB = tuple(pairwise(range(-25, 1, 5)))
WINDOWS = 100
PEAK_SHARE = 0.5  # of the window's typical peak
PEAK_DISTANCE_S = 0.25

Waveform = Callable[[Window], Floats]


@dataclass(frozen=True)
class BinScore:
    """Means over the windows, in percent."""

    snr_db: tuple[int, int]
    pcc: float
    prd: float
    f1: float


def waveform_of(checkpoint: Checkpoint) -> Waveform:
    """The float network's fetal waveform."""
    network, recipe = checkpoint.network(), checkpoint.recipe
    channel, output = next(
        (n, OUTPUTS[k]) for n, k in enumerate(recipe.outputs) if OUTPUTS[k].meaning == "fetal"
    )

    def waveform(window: Window) -> Floats:
        features = Features(window.lead, window.residual)
        with torch.no_grad():
            found = network(torch.from_numpy(features.stack(recipe.inputs))[None])
        return output.decode(found[0, channel].numpy(), features)

    return waveform


def dry_windows(snr_db: tuple[int, int], count: int) -> Batch:
    random = np.random.default_rng([UNSEEN_SEED, abs(snr_db[0])])
    return Sampler(as_pool(dry_scene(random, snr_db) for _ in range(count))).batch(0, count)


def by_snr(waveform: Waveform, windows: int = WINDOWS) -> Iterator[BinScore]:
    for snr_db in BINS_DB:
        batch = dry_windows(snr_db, windows)
        rows = [
            (pcc(found, true), prd(found, true), _f1(found, mask))
            for found, true, mask in zip(
                map(waveform, as_windows(batch)), batch.fetal[:, 0], batch.mask[:, 0], strict=True
            )
        ]
        yield BinScore(snr_db, *np.mean(rows, axis=0).tolist())


def _f1(waveform: Floats, mask: Floats) -> float:
    """Plain peak picking, so that the figure is the network's and not the tracker's."""
    heights = envelope(waveform)
    found, _ = find_peaks(heights, PEAK_SHARE * typical_peak(heights), distance=PEAK_DISTANCE_S * RATE_HZ)
    true, _ = find_peaks(mask, 0.5)
    return match_beats(found / RATE_HZ, true / RATE_HZ, WINDOW / RATE_HZ).f1
