"""Fit the quality figure on one set of scenes, and check its calibration on another."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from edge.engine.engine import Engine
from edge.engine.quality.gate import RateDecision, is_trusted
from edge.engine.quality.rhythm import JUMP
from edge.engine.quality.sqi import Perceptron, SqiFeatures
from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from edge.scoring import is_right, is_right_mean
from firmware_bridge.blocks import Block, Flags, Floats, Indices, StreamInfo

FIT_SEED, CHECK_SEED = 7, 8
MEMBERS, UNITS = 3, 24
RIDGE = 0.8
NEAR_BREAK_S = 4.0


@dataclass(frozen=True)
class Rows:
    """Every row of rates that no rule withheld."""

    features: Floats
    right: Flags
    irregular: Flags
    """As the engine marked it."""
    steady: Flags
    """The true rhythm has no jump anywhere in the scene."""
    scenes: Indices
    """The number of each row's scene."""
    no_fetus: Flags
    no_fetus_rows: int
    """Including those that a rule withheld."""


def decisions(model: Extractor, samples: Floats) -> list[tuple[float, RateDecision]]:
    engine = Engine(StreamInfo(RATE_HZ, ("lead",) * samples.shape[1]), model)
    seen: list[tuple[float, RateDecision]] = []
    engine._rows.observe = lambda time_s, decision: seen.append((time_s, decision))
    engine.push(Block(0, samples))
    return seen


def _jumps_s(beats_s: Floats) -> Floats:
    return beats_s[1:-1][np.abs(np.diff(np.log(np.diff(beats_s)))) > JUMP]


def rightness(times_s: Floats, rates_bpm: Floats, beats_s: Floats) -> Flags:
    """By the scorer's rules: the one for irregular rhythms wherever the true intervals jump and jump back."""
    if len(beats_s) < 3:
        return np.zeros(len(times_s), dtype=bool)
    irregular = (np.abs(times_s[:, None] - _jumps_s(beats_s)) < NEAR_BREAK_S).sum(axis=1) > 1
    return np.where(
        irregular, is_right_mean(times_s, rates_bpm, beats_s), is_right(times_s, rates_bpm, beats_s)
    )


def gather(models: list[Extractor], scenes: Iterable[tuple[Floats, Floats]]) -> Rows:
    """The models take the scenes in turn."""
    features, right, no_fetus, no_fetus_rows = [], [], [], 0
    irregular, steady, numbers = [], [], []
    for number, (model, (samples, beats_s)) in enumerate(zip(cycle(models), scenes)):
        seen = decisions(model, samples)
        judged = [(time_s, decision) for time_s, decision in seen if decision.features]
        times_s, rates_bpm = np.array([(time_s, found.bpm) for time_s, found in judged]).reshape(-1, 2).T
        features += [decision.features for _, decision in judged]
        right += rightness(times_s, rates_bpm, beats_s).tolist()
        irregular += [decision.irregular for _, decision in judged]
        steady += [not len(_jumps_s(beats_s))] * len(judged)
        numbers += [number] * len(judged)
        no_fetus += [not len(beats_s)] * len(judged)
        no_fetus_rows += 0 if len(beats_s) else len(seen)
    table = np.array(features).reshape(-1, len(SqiFeatures._fields))
    return Rows(
        table,
        np.array(right, dtype=bool),
        np.array(irregular, dtype=bool),
        np.array(steady, dtype=bool),
        np.array(numbers, dtype=int),
        np.array(no_fetus, dtype=bool),
        no_fetus_rows,
    )


def shown(qualities: Floats, scenes: Indices) -> Flags:
    """Which rows get a rate. A row that a rule withheld is not among them, so a few too many do."""
    trusted = [False]
    for quality, same_scene in zip(qualities, np.diff(scenes, prepend=-1) == 0, strict=True):
        trusted.append(is_trusted(quality, trusted[-1] and same_scene))
    return np.array(trusted[1:], dtype=bool)


def fit(rows: Rows) -> Perceptron:
    """The mean log odds of a few small perceptrons, which is one wider one, and steadier than any of them."""
    mean, scale = rows.features.mean(axis=0), rows.features.std(axis=0) + 1e-3
    standardised = (rows.features - mean) / scale
    members = [_fit_one(standardised, rows.right, seed) for seed in range(MEMBERS)]
    hidden = np.hstack([member.hidden for member in members])
    weights = hidden[:-1] / scale[:, None]
    outputs = np.array([member.output for member in members]) / MEMBERS
    return Perceptron(
        np.vstack([weights, hidden[-1] - mean @ weights]), np.append(outputs[:, :-1], outputs[:, -1].sum())
    )


def _fit_one(features: Floats, right: Flags, seed: int) -> Perceptron:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    batch = min(1024, len(right))
    classifier = MLPClassifier(
        (UNITS,),
        "tanh",
        alpha=RIDGE,
        batch_size=batch,
        learning_rate_init=0.003,
        max_iter=60,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the number of passes is fixed on purpose
        classifier.fit(features, right)
    (hidden, output), (hidden_bias, output_bias) = classifier.coefs_, classifier.intercepts_
    return Perceptron(np.vstack([hidden, hidden_bias]), np.append(output[:, 0], output_bias))
