"""Fit the quality figure, and check its calibration, on signals that the network was not trained on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from edge.engine.engine import Engine
from edge.engine.quality.gate import RateDecision
from edge.engine.quality.sqi import SqiFeatures
from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from edge.scoring import is_right
from firmware_bridge.blocks import Block, Flags, Floats, StreamInfo
from firmware_bridge.simulation import Scenario, Wearer
from training.data.interference import interference, log_uniform
from training.data.library import Library
from training.data.mixtures import random_mixture

SEED = 7
SCENE_S = 24
RIDGE = 0.05  # keeps clues that say nearly the same from taking large opposite weights


@dataclass(frozen=True)
class Rows:
    """Every row of rates that no rule withheld."""

    features: Floats
    right: Flags
    no_fetus: Flags
    no_fetus_rows: int
    """Including those that a rule withheld."""


def _scenes(library: Library, count: int) -> Iterator[tuple[Floats, Floats]]:
    """Samples × leads, and the true beats: single leads as in training, belts, and real adults alone."""
    adults = [record for database in library.adults for record in database if record.shape[1] > 60 * RATE_HZ]
    samples = SCENE_S * RATE_HZ
    beats_s: Floats
    for number in range(count):
        rng = np.random.default_rng([SEED, number])
        kind = number % 10
        if kind < 7:
            mixture = random_mixture(rng, library, samples)
            yield mixture.lead[:, None], mixture.beats_s
            continue
        if kind == 7 and adults:
            record = adults[rng.integers(len(adults))]
            start = rng.integers(record.shape[1] - samples)
            leads, beats_s = record[:, start : start + samples].T, np.zeros(0)
            noise_uv = leads.std() * log_uniform(rng, 0.003, 0.3)
        else:
            scenario = Scenario(
                SCENE_S,
                leads=int(rng.integers(2, 7)),
                fetal_bpm=((0, rng.uniform(110, 170)), (SCENE_S, rng.uniform(70, 190)))
                if kind == 8
                else None,
                maternal_bpm=rng.uniform(60, 135),
                maternal_uv=log_uniform(rng, 40, 600),
                maternal_ectopics=rng.choice([0, 0, 0.15]),
            )
            wearer = Wearer(scenario, int(rng.integers(10**6, 10**9)))
            leads, beats_s, noise_uv = wearer.render().samples, wearer.fetal_beats_s, log_uniform(rng, 1, 15)
        yield leads + noise_uv * np.stack([interference(rng, library, samples) for _ in leads.T], 1), beats_s


def _decisions(model: Extractor, samples: Floats) -> list[tuple[float, RateDecision]]:
    engine = Engine(StreamInfo(RATE_HZ, ("lead",) * samples.shape[1]), model)
    seen: list[tuple[float, RateDecision]] = []
    engine._reporter.observe = lambda time_s, decision: seen.append((time_s, decision))
    engine.push(Block(0, samples))
    return seen


def gather(model: Extractor, library: Library, count: int) -> Rows:
    features, right, no_fetus, no_fetus_rows = [], [], [], 0
    for samples, beats_s in _scenes(library, count):
        seen = _decisions(model, samples)
        judged = [(time_s, decision) for time_s, decision in seen if decision.features]
        times_s, rates_bpm = (
            np.array([(time_s, decision.bpm) for time_s, decision in judged]).reshape(-1, 2).T
        )
        features += [decision.features for _, decision in judged]
        right += is_right(times_s, rates_bpm, beats_s).tolist()
        no_fetus += [not len(beats_s)] * len(judged)
        no_fetus_rows += 0 if len(beats_s) else len(seen)
    return Rows(np.array(features), np.array(right), np.array(no_fetus), no_fetus_rows)


def fit(rows: Rows) -> tuple[SqiFeatures, float]:
    """The weights and bias of a logistic regression."""
    inputs = np.column_stack([rows.features, np.ones(len(rows.features))])
    ridge = RIDGE * np.append(np.var(rows.features, axis=0) / np.var(rows.features[:, 0]), 0)

    def loss(weights: Floats) -> tuple[float, Floats]:
        logits = inputs @ weights
        cost = np.sum(np.logaddexp(0, logits) - rows.right * logits) + ridge @ weights**2
        return float(cost), inputs.T @ (expit(logits) - rows.right) + 2 * ridge * weights

    *weights, bias = minimize(loss, np.zeros(inputs.shape[1]), jac=True).x.round(2).tolist()
    return SqiFeatures(*weights), bias
