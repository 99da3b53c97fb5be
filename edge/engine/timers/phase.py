"""Whether a train of pulses keeps its phase. This is tested on the signal, folded at a fixed period.

Each pulse's delay is measured against the average pulse. Noise and a timer's own jitter are new at every
pulse, while a heart's errors add up. So only a heart's delays resemble those of their neighbours.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import MEDIAN_TO_SIGMA, find_peaks, middle, sample_at, trimmed_mean
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats

PULSE_REACH = 25  # 50 ms
PULSE_OFFSETS = np.arange(-PULSE_REACH, PULSE_REACH + 1)
PULSE_SHARE = 0.3  # of the energy of a cycle's largest pulse: a smaller one is its ringing
MIN_CYCLES, MIN_PULSES = 3, 7
MIN_CERTAINTY = 6.0  # standard errors of the pulses' mean size
FAINTEST = 1.7  # standard deviations of one pulse; a fainter train gets no rate, and recorders make many
FADED = 0.35  # of that size: the pulses have not begun, or have ended
MIN_SINCE_ONSET = 15 * RATE_HZ  # a heart can hold one phase for a shorter time, having come from another
LATEST_PULSES = 5
MISFIT = 1.6  # times the usual: something else lies on this pulse, so its delay is not known
MAX_DELAY = 3.0  # samples
MIN_WANDER = 0.6 * RATE_HZ / 1000  # RMS; pulses that wait for the next sample can seem to wander by less
WANDER_SIGMAS = 3.0
MAX_JITTER, OVER_NOISE = (
    0.75,
    1.3,
)  # samples RMS that a timer may be late by; and the margin on the noise's part
MAX_SPREAD = 1.6  # samples RMS: delays that spread further show no phase, whatever the noise
MANY_PULSES, MAX_SPREAD_OF_MANY = 30, 1.9  # so many beats of a heart never fall near one phase by chance
_BOX = np.hanning(PULSE_REACH)


class Phase(Enum):
    KEPT = auto()
    WANDERS = auto()
    NO_PULSES = auto()


class Fold(NamedTuple):
    phase: Phase
    period: float = 0.0
    pulses: tuple[float, ...] = ()
    """Where those of the first cycle lie."""


class _Pulses(NamedTuple):
    """Every pulse that is not in a gap, in order."""

    times: Floats
    sizes: Floats
    """Against the average pulse."""
    likeness: Floats
    """The size against the pulse before."""
    delays: Floats
    noise: Floats
    """The delay that the signal beside the pulse would give."""
    clean: Flags


def cycles_of(signal: Floats, start: float, period: float, offsets: np.ndarray) -> Floats:
    """Cycles × leads × offsets, for each cycle from `start` that lies wholly in the signal."""
    starts = np.arange(start, signal.shape[1] - offsets[-1] - 2, period)
    return sample_at(signal, starts[starts + offsets[0] >= 1], offsets)


def fold(white: Floats, period: float) -> Fold:
    """`white` is leads × samples in white noise. The period need only be nearly right, and is refined."""
    cycles = cycles_of(white, 1, period, np.arange(math.ceil(period)))
    if len(cycles) < MIN_CYCLES:
        return Fold(Phase.NO_PULSES)
    mean = trimmed_mean(cycles)
    energy = np.convolve(np.tile(np.square(mean).sum(axis=0), 3), _BOX, "same")
    floor = float(middle(energy))
    tops = (
        find_peaks(energy, floor + PULSE_SHARE * (energy.max() - floor), 2 * PULSE_REACH - 10) - mean.shape[1]
    )
    firsts = 1.0 + tops[(tops >= 0) & (tops < mean.shape[1])]
    if not len(firsts):
        return Fold(Phase.NO_PULSES)
    pulses = _measured(white, firsts, period)
    times, sizes = pulses.times, pulses.sizes
    if len(times) < MIN_PULSES or middle(sizes[-LATEST_PULSES:]) < FADED:
        return Fold(Phase.NO_PULSES)
    onset = len(sizes) - 1 - int(np.cumsum(sizes[::-1] - FADED).argmax())
    if onset > LATEST_PULSES:
        if pulses.likeness[:onset].clip(-1, 2).mean() > FADED:  # they were there before, at another phase
            return Fold(Phase.WANDERS)
        if times[-1] - times[onset] < MIN_SINCE_ONSET:
            return Fold(Phase.NO_PULSES)
        start = int(times[onset]) - 2 * PULSE_REACH
        later = fold(white[:, start:], period)
        return later._replace(pulses=tuple(start + first for first in later.pulses))
    if sizes.clip(-1, 2).mean() < _spread(sizes) * max(MIN_CERTAINTY / math.sqrt(len(sizes)), FAINTEST):
        return Fold(Phase.NO_PULSES)

    times, delays = (
        times[pulses.clean] - times.mean(),
        pulses.delays[pulses.clean].clip(-MAX_DELAY, MAX_DELAY),
    )
    drift, level = np.polyfit(times, delays, 1)
    delays = delays - drift * times - level
    # Every third or fourth beat of a heart can fall near one phase too, with delays that are not alike.
    explained = min(math.hypot(OVER_NOISE * _spread(pulses.noise), MAX_JITTER), MAX_SPREAD)
    if len(delays) >= MANY_PULSES:
        explained = MAX_SPREAD_OF_MANY
    if wanders(delays) or math.sqrt(_spread(delays) * delays.std()) > explained:
        return Fold(Phase.WANDERS)
    moved = firsts + drift * (firsts - white.shape[1] / 2)
    return Fold(Phase.KEPT, float(period * (1 + drift)), tuple(moved.tolist()))


def _spread(values: Floats) -> float:
    return MEDIAN_TO_SIGMA * float(middle(np.abs(values - middle(values))))


def wanders(delays: Floats) -> bool:
    """Whether successive delays from a steady beat, in samples, are alike beyond what chance explains."""
    count = len(delays)
    products = np.correlate(np.append(delays, np.zeros(count)), delays) / count
    own = products[0] - max(products[1], 0)
    for lags in (2, max(count // 8, 3)):  # a quick wander, and a slow one in much noise
        if products[1 : lags + 1].mean() > max(MIN_WANDER**2, WANDER_SIGMAS * own / math.sqrt(count * lags)):
            return True
    return False


def _measured(white: Floats, firsts: Floats, period: float) -> _Pulses:
    beside = np.roll(white, 2 * PULSE_REACH - 10, axis=1)
    columns = []
    for first in firsts.tolist():
        pieces = cycles_of(white, first, period, PULSE_OFFSETS)
        times = first + period * (np.arange(len(pieces)) + (first < PULSE_REACH + 1))
        energies = np.square(pieces).sum(axis=(1, 2)) + 1e-30
        present = energies > 0.05 * middle(energies)
        pieces, times, energies = pieces[present], times[present], energies[present]
        weights = np.minimum(1, MISFIT * middle(energies) / energies)[:, None, None]
        # A pulse is measured against the others alone, or its own noise would count as a match.
        others = (weights * pieces).sum(axis=0) - weights * pieces
        others /= weights.sum() - weights + 1e-30
        slopes = np.gradient(others, axis=2)
        matches = (pieces * others).sum(axis=(1, 2))
        steepness = float((weights * np.gradient(pieces, axis=2) * slopes).sum() / weights.sum())
        delays = -(pieces * slopes).sum(axis=(1, 2)) / max(steepness, 1e-30)
        noise = (cycles_of(beside, first, period, PULSE_OFFSETS)[present] * slopes).sum(axis=(1, 2))
        energy = max(float(weights.ravel() @ matches / weights.sum()), 1e-30)
        likeness = (pieces * np.roll(pieces, 1, axis=0)).sum(axis=(1, 2)) / energy
        clean = np.abs(np.log(energies / middle(energies))) < math.log(MISFIT)
        columns.append([times, matches / energy, likeness, delays, noise / max(steepness, 1e-30), clean])
    joined = [np.concatenate(column) for column in zip(*columns, strict=True)]
    order = joined[0].argsort()
    return _Pulses(*(column[order] for column in joined))
