"""Everything in a scene that is not a heart. Variety here is what makes a network hold up on real belts."""

import numpy as np

from edge.engine.conditioning.filtering import FILTER
from edge.models.features import high_pass
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from firmware_bridge.simulation import noise
from firmware_bridge.simulation.heart import SHAPE_TIMES_S, Heart
from firmware_bridge.simulation.rhythm import make_rhythm
from training.data.library import Library


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def replay(signal: Floats, start: float, speed: float, count: int) -> Floats:
    """`count` samples of a one-dimensional signal, from `start`, played at `speed`."""
    return np.interp(start + speed * np.arange(count), np.arange(len(signal)), signal)


def interference(rng: np.random.Generator, library: Library, count: int) -> Floats:
    """A steady floor with an RMS of 1 in the QRS band, and on it whatever else the draw brings."""
    total = _texture(rng, library, count)
    if rng.random() < 0.5:
        total = total + rng.uniform(0.2, 1) * _texture(rng, library, count)
    total /= _qrs_band_rms(total)
    if rng.random() < 0.3:
        total *= np.exp(rng.uniform(0.1, 0.5) * noise.band(rng, count, RATE_HZ, 0.05, 0.5))
    for chance, event in ((0.25, _bursts), (0.25, _pops), (0.15, _tone), (0.08, _strides)):
        if rng.random() < chance:
            total += event(rng, count)
    return total


def _qrs_band_rms(signal: Floats) -> float:
    return float(np.std(high_pass(np.convolve(signal[: 4 * RATE_HZ], FILTER, mode="valid")))) or 1.0


def _texture(rng: np.random.Generator, library: Library, count: int) -> Floats:
    kind = rng.random()
    if kind < 0.3 and library.noises:
        record = library.noises[rng.integers(len(library.noises))]
        speed = log_uniform(rng, 0.8, 2.0)
        start, length = rng.integers(record.shape[1] - 2 * count - 2), 2 * count + 2
        return noise.unit_rms(
            replay(record[rng.integers(len(record)), start : start + length], 0, speed, count)
        )
    if kind < 0.6:
        return noise.dry_electrode(rng, count, RATE_HZ)
    low_hz, high_hz = log_uniform(rng, 1, 30), log_uniform(rng, 30, 250)
    return noise.band(rng, count, RATE_HZ, low_hz, high_hz, slope=rng.uniform(0, 1.2))


def _bursts(rng: np.random.Generator, count: int) -> Floats:
    """Muscle or movement that comes and goes."""
    times_s = np.arange(count) / RATE_HZ
    envelope = np.zeros(count)
    for _ in range(rng.integers(1, 5)):
        distance = (times_s - rng.uniform(0, times_s[-1])) / log_uniform(rng, 0.03, 1.0)
        envelope += log_uniform(rng, 1, 10) / (1 + distance**4)
    if rng.random() < 0.4:
        return 3 * envelope * noise.movement(rng, count, RATE_HZ)
    return envelope * noise.band(rng, count, RATE_HZ, rng.uniform(10, 40), 150)


def _pops(rng: np.random.Generator, count: int) -> Floats:
    """Steps and spikes at random times: electrode pops, static, single motor units."""
    many = rng.random() < 0.35
    events = rng.integers(10, 80) if many else rng.integers(1, 7)
    sizes = log_uniform(rng, 3, 20 if many else 150) * np.exp(rng.normal(0, 0.5, events))
    train = np.zeros(count)
    train[rng.integers(count, size=events)] = sizes * rng.choice([-1, 1], events, p=[0.2, 0.8])
    ages = np.arange(200)
    shape = np.exp(-ages / log_uniform(rng, 1, 40)) * np.cos(
        ages * rng.uniform(0, 0.6) * (rng.random() < 0.4)
    )
    return np.convolve(train, shape)[:count]


def _tone(rng: np.random.Generator, count: int) -> Floats:
    """Mains that wavers enough to leak past its notch, or a stray tone."""
    mains = rng.random() < 0.6
    hz = rng.choice([50, 60]) + rng.normal(0, 0.15) if mains else rng.uniform(12, 95)
    size = log_uniform(rng, 2, 60) if mains else log_uniform(rng, 0.5, 3)
    waver = 1 + rng.uniform(0, 0.25) * noise.band(rng, count, RATE_HZ, 0.1, 1.5)
    return size * waver * np.sin(2 * np.pi * hz * np.arange(count) / RATE_HZ + rng.uniform(0, 7))


def _strides(rng: np.random.Generator, count: int) -> Floats:
    """Steps or a tremor: a jolt and a burst of muscle each time, at just a fetal rate."""
    rhythm = make_rhythm(rng, rng.uniform(85, 245), count / RATE_HZ, variability=rng.uniform(0.008, 0.04))
    reach = np.exp(-0.5 * (SHAPE_TIMES_S / log_uniform(rng, 0.03, 0.12)) ** 2)
    jolt = (
        np.convolve(rng.standard_normal(len(reach)), np.hanning(rng.integers(35, 140)), mode="same") * reach
    )
    shape = np.stack([jolt / np.abs(jolt).max(), reach], axis=1)
    jolts, effort = Heart.of(rng, rhythm, shape, shape, 0.25).dipole(np.arange(count) / RATE_HZ).T
    muscle = rng.uniform(0, 4) * effort * noise.band(rng, count, RATE_HZ, 20, 150)
    return log_uniform(rng, 3, 100) * jolts + muscle
