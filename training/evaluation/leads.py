"""The tables on each lead's figures: against the truth in simulation, and as a guide to the best lead."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.engine.conditioning.filtering import condition_whole
from edge.engine.engine import Engine
from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from edge.runs.lead_summary import LeadTally
from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation import Scenario, Wearer
from training.evaluation.challenge import CUT_FROM_TRAINING, WRONG_REFERENCE
from training.evaluation.scores import reference_beats, run_samples
from training.evaluation.tables import Figure, Table

USUAL = Scenario(40)
SCENES = {
    "usual": USUAL,
    "a large fetus": replace(USUAL, fetal_uv=45, maternal_uv=200, noise_uv=6),
    "much noise": replace(USUAL, fetal_uv=30, noise_uv=8),
    "heavy mains at 60 Hz, sampled at 250 Hz": replace(USUAL, rate_hz=250, mains_hz=60, mains_uv=500),
    "faint mains, sampled at 1 kHz": replace(USUAL, rate_hz=1000, mains_uv=3),
    "no fetus": replace(USUAL, fetal_bpm=None),
}
WEARERS = 3
SIZES = ("fetal_uv", "maternal_uv", "noise_uv", "mains_uv")
HALF_QRS_S = 0.05
NEAR_F1 = 3.0


def lead_summary(samples: Floats, info: StreamInfo, model: Extractor) -> dict[str, Any]:
    """`lead_figures` and `best_lead`, as a run's summary has them."""
    engine, tally = Engine(info, model), LeadTally(info.labels)
    for results in (engine.push(Block(0, samples)), engine.flush()):
        tally.add(results.lead_figures)
    return tally.figures()


def against_truth(model: Extractor) -> Table:
    worst = {}
    for number, (name, scenario) in enumerate(SCENES.items()):
        errors = [
            _errors_percent(Wearer(scenario, 100 + WEARERS * number + n), model) for n in range(WEARERS)
        ]
        worst[name] = np.hstack(errors)
    pooled = np.hstack(list(worst.values()))
    return Table(
        "Lead figures against the truth: simulation, the worst lead's error",
        ("Case", "Fetal %", "Maternal %", "Noise %", "Mains %"),
        [(name, *errors.max(axis=1).tolist()) for name, errors in worst.items()],
        [
            Figure(f"Worst error of {size}, %", float(errors.max()), most=20)
            for size, errors in zip(SIZES, pooled, strict=True)
        ],
    )


def _errors_percent(wearer: Wearer, model: Extractor) -> Floats:
    """`SIZES` × leads. A size that is missing, or given for a heart that is not there, is 100 % out."""
    signals, rate_hz = wearer.render(), wearer.info.rate_hz
    noise = condition_whole(signals.samples - signals.fetal - signals.maternal, rate_hz)
    truth = np.array(
        [
            _peak_to_peak(signals.fetal, wearer.fetal_beats_s, rate_hz),
            _peak_to_peak(signals.maternal, wearer.maternal_beats_s, rate_hz),
            noise[:, RATE_HZ:-RATE_HZ].std(axis=1),
            np.full(wearer.info.leads, wearer.scenario.mains_uv / np.sqrt(2)),
        ]
    )
    leads = lead_summary(signals.samples, wearer.info, model)["lead_figures"]
    measured = np.array([[lead[size] for lead in leads] for size in SIZES], dtype=float)
    errors = np.nan_to_num(100 * np.abs(measured / truth - 1), nan=100)
    return np.where(np.isnan(measured) & np.isnan(truth), 0, errors)


def _peak_to_peak(heart: Floats, beats_s: Floats, rate_hz: float) -> Floats:
    """The median over the beats of one heart's own unfiltered signal."""
    if not len(beats_s):
        return np.full(heart.shape[1], np.nan)
    half = round(HALF_QRS_S * rate_hz)
    places = np.rint(beats_s[1:-1, None] * rate_hz).astype(int) + np.arange(-half, half + 1)
    return np.median(np.ptp(heart[places], axis=1), axis=0)


def best_lead(folder: Path, model: Extractor) -> Table:
    """The lead that the summary calls best, against each lead's F1 when it is analysed alone."""
    rows: list[tuple[str | float, ...]] = []
    near = []
    for path in find_recordings([folder]):
        if path.stem in WRONG_REFERENCE | CUT_FROM_TRAINING:
            continue
        recording, reference_s = open_recording(path), reference_beats(path)
        samples, info = recording.read(), recording.info
        f1 = {
            label: run_samples(lead[:, None], info.rate_hz, model).beat_score(reference_s).f1
            for label, lead in zip(info.labels, samples.T, strict=True)
        }
        chosen = lead_summary(samples, info, model)["best_lead"]
        rows.append((path.stem, chosen or "none", f1.get(chosen, 0.0), max(f1.values())))
        near.append(chosen is not None and f1[chosen] >= max(f1.values()) - NEAR_F1)
    return Table(
        f"The best lead by fetal size over noise: {folder.name}",
        ("Record", "Lead", "Its F1", "Best F1"),
        rows,
        [
            Figure(
                f"Within {NEAR_F1:g} points of the best F1, % of records",
                100 * float(np.mean(near)),
                least=90,
            )
        ],
    )
