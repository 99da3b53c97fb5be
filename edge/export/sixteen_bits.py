"""Fitting signals into EDF's 16 bits without losing a fetal QRS of a few microvolts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from edge.export.signals import Waveforms
from firmware_bridge.blocks import Block, Floats

HIGH_PASS_HZ = 0.5  # takes out electrode drift, and is well below what the engine keeps
_LEVELS = 65_000
_LEVELS_PER_CHANGE = 4  # so that rounding is far below the signal's own noise
_MIN_GAP_S = 0.25  # shorter losses are marked in the samples but not annotated


@dataclass(frozen=True)
class Extent:
    """Each array has a value per lead."""

    low: Floats
    high: Floats
    widest: Floats
    """The widest range that 16 bits resolve finely enough."""
    gaps_s: list[tuple[float, float]]
    """The start and length of each stretch with no signal on any lead."""


def usable(blocks: Iterable[Block]) -> Iterator[Block]:
    """A railed input is no signal, and would take up the whole range."""
    for block in blocks:
        off = block.lead_off
        yield block if off is None else Block(block.first_index, np.where(off, np.nan, block.samples))


def survey(signals: Waveforms) -> Extent:
    leads, rate_hz = signals.info.leads, signals.info.rate_hz
    low, high = np.full(leads, np.inf), np.full(leads, -np.inf)
    log_changes, counts = np.zeros(leads), np.zeros(leads)
    gaps_s, last_heard = [], -1
    for block in usable(signals.blocks()):
        low = np.fmin(low, np.fmin.reduce(block.samples))
        high = np.fmax(high, np.fmax.reduce(block.samples))
        changes = np.abs(np.diff(block.samples, axis=0))
        log_changes += np.log(np.where(changes > 0, changes, 1)).sum(axis=0)
        counts += (changes > 0).sum(axis=0)
        heard = np.concatenate([[last_heard], block.first_index + np.flatnonzero(~block.missing.all(axis=1))])
        for index in np.flatnonzero(np.diff(heard) > _MIN_GAP_S * rate_hz):
            gaps_s.append(((heard[index] + 1) / rate_hz, (heard[index + 1] - heard[index] - 1) / rate_hz))
        last_heard = heard[-1]
    if signals.samples - last_heard > _MIN_GAP_S * rate_hz:
        gaps_s.append(((last_heard + 1) / rate_hz, (signals.samples - last_heard - 1) / rate_hz))
    usual_change = np.exp(
        log_changes / np.maximum(counts, 1)
    )  # a geometric mean, which artefacts barely move
    empty = low > high
    return Extent(
        np.where(empty, 0, low), np.where(empty, 0, high), _LEVELS * usual_change / _LEVELS_PER_CHANGE, gaps_s
    )


def without_drift(blocks: Iterable[Block], rate_hz: float, leads: list[int]) -> Iterator[Block]:
    """A first-order high-pass on `leads`, run on each sample's change so that a gap leaves no step."""
    from scipy.signal import lfilter

    decay = np.exp(-2 * np.pi * HIGH_PASS_HZ / rate_hz)
    state, last, end_index = np.zeros((1, len(leads))), np.full((1, len(leads)), np.nan), 0
    for block in blocks:
        part, samples = block.samples[:, leads], block.samples.copy()
        changes = np.diff(part, axis=0, prepend=last if block.first_index == end_index else last * np.nan)
        level, state = lfilter([1], [1, -decay], np.nan_to_num(changes), axis=0, zi=state)
        samples[:, leads] = np.where(np.isnan(part), np.nan, level)
        last, end_index = part[-1:], block.end_index
        yield Block(block.first_index, samples)
