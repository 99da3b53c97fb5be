"""Simulated recordings and windows with their truth, for whatever must work without any data."""

from collections.abc import Iterator

import numpy as np

from edge.models.extractor import Window
from firmware_bridge.blocks import Floats
from firmware_bridge.simulation import Scenario, Wearer
from training.data.batches import Batch, Sampler
from training.data.interference import log_uniform
from training.data.pool import as_pool, load_pool
from training.data.scenes import make_scene

FETAL_UV = (5.0, 20.0)  # the QRS peak; 20 µV is the CUNet paper's largest
FETAL_OVER_NOISE = (2.5, 12.0)  # peak over RMS: from barely visible to clear
MOTHER_OVER_FETUS = (2.0, 15.0)
CALIBRATION_NO_FETUS_SHARE = 0.15  # of the windows for calibration have no fetus
UNSEEN_SEED = 1000  # no shipped recipe trains on the scenes of this seed
_SCENE_S = 16.0


def random_wearer(seed: int, number: int, duration_s: float, leads: int = 4, absent: float = 0.0) -> Wearer:
    """One of an endless seeded series; `absent` is the chance that she carries no fetus."""
    random = np.random.default_rng([seed, number])
    fetal_uv = log_uniform(random, *FETAL_UV)
    times_s = np.arange(0, duration_s + 10, 10.0)
    course_bpm = random.uniform(110, 165) + random.normal(0, 6, len(times_s))
    scenario = Scenario(
        duration_s=duration_s,
        leads=leads,
        fetal_bpm=None
        if random.random() < absent
        else tuple(zip(times_s.tolist(), course_bpm.tolist(), strict=True)),
        maternal_bpm=random.uniform(60, 105),
        fetal_uv=fetal_uv,
        maternal_uv=fetal_uv * log_uniform(random, *MOTHER_OVER_FETUS),
        noise_uv=fetal_uv / log_uniform(random, *FETAL_OVER_NOISE),
        mains_hz=random.choice([50.0, 60.0]).item(),
    )
    return Wearer(scenario, seed=int(random.integers(2**32)))


def scene_of(wearer: Wearer) -> Floats:
    """The end of a simulated recording, through the engine's front end."""
    signals = wearer.render()
    return make_scene(signals.samples.T, signals.fetal.T, signals.maternal.T, wearer.fetal_beats_s)


def unseen_windows(count: int, leads: int = 1) -> Batch:
    """Windows that no network has trained on. With one lead they have all the variety of training."""
    if leads == 1:
        pool = load_pool(None, count, UNSEEN_SEED)
    else:
        pool = as_pool(
            scene_of(random_wearer(UNSEEN_SEED, n, _SCENE_S, leads, CALIBRATION_NO_FETUS_SHARE))
            for n in range(count)
        )
    return Sampler(pool).batch(0, count)


def as_windows(batch: Batch) -> Iterator[Window]:
    """For networks, which take no notice of the mother's beats or of what came before the window."""
    for lead, residual in zip(batch.lead, batch.residual, strict=True):
        yield Window(lead.astype(float), residual.astype(float), np.zeros(0, dtype=int))
