"""Fetal beats for a user's recording, from a file or the engine, and whether they are the mother's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from edge.dsp.arrays import runs
from edge.engine.engine import Engine
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.engine.maternal.separate import BROADER, FETAL_HZ, average_qrs, rms_frequency_hz
from edge.models.extractor import WINDOW, Extractor
from edge.results import RATE_HZ, ROW_S
from edge.scoring import annotated
from firmware_bridge.blocks import Flags, Floats, Indices, Source

PIECE = 16 * RATE_HZ  # the most that is judged at a time, as in the engine
MIN_BEATS = 4
HEART_CONFIDENCE = 0.7  # the mean confidence of beats that are a heart's, and not what cancelling left
ON_QRS = round(0.05 * RATE_HZ)  # a label this near is on the beat, as the scorer has it
LONGEST_DELAY = round(0.3 * RATE_HZ)  # from a P wave to a T wave, on which a detector may also fire
SAME_DELAY = round(0.006 * RATE_HZ)  # two hearts at one rate drift further than this within a few beats
MOST, NEARLY_ALL = 0.7, 0.8


@dataclass(frozen=True)
class Labels:
    beats_s: Floats
    known: Flags
    """For each sample at `RATE_HZ`, whether every beat there is labelled. The rest is never taught."""

    @classmethod
    def from_reference(cls, beats_s: Floats, samples: int) -> "Labels":
        return cls(beats_s, annotated(np.arange(samples) / RATE_HZ, beats_s))

    @classmethod
    def from_engine(cls, source: Source, model: Extractor, samples: int) -> "Labels":
        """Known only between two reliable beats in a row, and only while the engine shows a rate."""
        engine, beats, unsure_s = Engine(source.info, model), [], []
        for block in chain(source, [None]):
            results = engine.flush() if block is None else engine.push(block)
            beats += [beat for beat in results.beats if beat.heart == "fetal" and beat.reliable]
            unsure_s += [rate.time_s for rate in results.rates if rate.fetal_bpm is None]
        known = np.zeros(samples, dtype=bool)
        for beat in beats:
            if beat.interval_s:
                known[_span(beat.time_s - beat.interval_s, beat.time_s)] = True
        for time_s in unsure_s:
            known[_span(time_s - ROW_S, time_s + ROW_S)] = False
        return cls(np.array([beat.time_s for beat in beats]), known)


def _span(start_s: float, stop_s: float) -> slice:
    return slice(max(0, round(start_s * RATE_HZ)), round(stop_s * RATE_HZ) + 1)


def stretches(usable: Flags, shortest: int, longest: int) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of samples that is long enough. Longer ones are cut evenly."""
    for start, stop in runs(usable):
        if stop - start >= shortest:
            yield from pairwise(
                np.linspace(start, stop, math.ceil((stop - start) / longest) + 1, dtype=int).tolist()
            )


def find_mother(leads: Floats, labels: Indices) -> Indices:
    """Her beats: those of the largest heart, unless its QRS is a fetus's beside a second heart's.

    The labels help to find that second heart, and may be either's. Rates are no evidence, since a fetus in
    heart block is slower than its mother.
    """
    largest = detect_maternal(leads).beats
    if min(len(largest), len(labels)) < MIN_BEATS:
        return largest
    residual, second = cancel_maternal(leads, largest), labels
    if _follow(labels, largest):
        found = detect_maternal(residual)
        second = found.beats
        if len(second) < MIN_BEATS or found.confidences.mean() < HEART_CONFIDENCE or _follow(second, largest):
            return largest
    largest_hz = rms_frequency_hz(average_qrs(leads, largest))
    second_hz = rms_frequency_hz(average_qrs(residual, second))
    swapped = largest_hz >= FETAL_HZ and second_hz < BROADER * largest_hz
    return second if swapped else largest


def on_mother(leads: Floats, beats_s: Floats) -> Flags:
    """For each sample of filtered leads, whether the labels around it follow the mother's heart."""
    flags = np.zeros(leads.shape[1], dtype=bool)
    beats = np.round(beats_s * RATE_HZ).astype(int)
    for start, stop in stretches(~flags, WINDOW, PIECE):
        labels = beats[(beats >= start) & (beats < stop)] - start
        if len(labels) >= MIN_BEATS:
            flags[start:stop] = _follow(labels, find_mother(leads[:, start:stop], labels))
    return flags


def _follow(beats: Indices, heart: Indices) -> bool:
    """Whether beats are this heart's: one for one on its QRS, or many of either at one exact delay."""
    if len(heart) < MIN_BEATS:
        return False
    delays = beats[:, None] - heart
    met = np.count_nonzero((np.abs(delays) <= ON_QRS).any(axis=1))
    near = delays[np.abs(delays) <= LONGEST_DELAY]
    locked = np.count_nonzero(np.abs(near[:, None] - near) <= SAME_DELAY, axis=1).max(initial=0)
    fewer, more = sorted([len(beats), len(heart)])
    return bool(met >= MOST * more or locked >= NEARLY_ALL * fewer)
