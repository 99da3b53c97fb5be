"""Drive the engine with arrays, and read its results as arrays."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from edge import Block, Engine, StreamInfo
from edge.engine.beats import BeatSeries, RPeak
from edge.models.registry import DEFAULT_MODEL, load_model
from edge.scoring import match_beats, match_rates


@cache
def model():
    return load_model(DEFAULT_MODEL)


def engine_for(leads, rate_hz=500, extractor=None, recorded=False):
    return Engine(
        StreamInfo(rate_hz, tuple(f"L{n}" for n in range(leads)), recorded=recorded), extractor or model()
    )


@dataclass
class Output:
    results: list

    @property
    def beats(self):
        return [beat for result in self.results for beat in result.beats]

    @property
    def rates(self):
        return [rate for result in self.results for rate in result.rates]

    @property
    def notices(self):
        return [notice for result in self.results for notice in result.notices]

    def of(self, heart):
        return [beat for beat in self.beats if beat.heart == heart]

    def times_s(self, heart="fetal"):
        return np.array([beat.time_s for beat in self.of(heart)])

    def between(self, start_s, stop_s):
        rates = [rate for rate in self.rates if start_s <= rate.time_s < stop_s]
        assert rates
        return rates

    def shown(self, start_s=5, stop_s=np.inf):
        return np.mean([rate.fetal_bpm is not None for rate in self.between(start_s, stop_s)])

    def wave(self, name="fetal"):
        return np.concatenate([getattr(trace, name) for result in self.results for trace in result.traces])

    def f1(self, wearer):
        return match_beats(self.times_s(), wearer.fetal_beats_s, wearer.scenario.duration_s).f1

    def wrong(self, wearer):
        return match_rates(self.rates, wearer.fetal_beats_s).wrong


def run_blocks(blocks, engine):
    return Output([*map(engine.push, blocks), engine.flush()])


def run_samples(samples, rate_hz=500, cuts=(), extractor=None):
    edges = [0, *sorted(cuts), len(samples)]
    blocks = [Block(start, samples[start:stop]) for start, stop in pairwise(edges)]
    return run_blocks(blocks, engine_for(samples.shape[1], rate_hz, extractor))


def run_wearer(wearer, extractor=None):
    return run_blocks(wearer, engine_for(wearer.info.leads, wearer.info.rate_hz, extractor))


def series(intervals, confidences=(0.97,)):
    positions = np.cumsum(intervals).tolist()
    return BeatSeries(
        [RPeak(position, confidences[n % len(confidences)], 0.95) for n, position in enumerate(positions)], []
    )
