"""Find the mother's beats, once for all leads.

Her QRS is the tallest thing that recurs near 13 Hz, where the narrow fetal QRS has little energy. It is
learned from the history alone, so a bad template cannot outlive the noise that made it.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import cut, find_peaks, middle, trimmed_mean, vertex, zero_gaps
from edge.dsp.sliding import banded, slide
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats, Indices

DECIMATION = 4
SLOW_HZ = RATE_HZ // DECIMATION
MATCH_REACH = 10  # 80 ms
REFRACTORY = round(0.27 * SLOW_HZ)  # 220 bpm
CHUNK = round(1.5 * SLOW_HZ)  # holds a beat at any rate from 40 bpm
MIN_SEEDS = 3
MAX_CLARITY = 12.0  # peak over background; a lead cleaner than this has no more say
NOISE_CLARITY, HEART_CLARITY = 1.9, 2.6  # noise alone has peaks too, and they resemble one another
CLARITY_POWER = 3  # how steeply a clearer lead outvotes a noisier one
MAX_ENERGY = 4.0  # of a lead's usual peak, so that one artefact does not set the level
SEED_RANGE = (0.45, 2.2)  # of the usual peak energy: the beats from which the template is made
SURE_MATCH, WEAK_MATCH = 0.82, 0.5  # of the usual match
CROWDED, MISSED = 0.65, 1.5  # of the usual interval: room for neither a weak beat, nor for a pause
MAX_STRAYS = 0.6  # for each beat: with more tall peaks of another shape, as in bigeminy, half are missed
STRAY_BELIEF = 0.5  # what is then left of each confidence: too little to show her rate
RR_TOLERANCE = 0.18  # of the usual interval: a beat further off than this is an ectopic, or a new rate
UNSEEN = 10  # the end of the signal, where a beat is cut short and so matches poorly

_WAVELET_TIMES = np.arange(-9, 10) / (0.017 * SLOW_HZ)
WAVELET = (1 - _WAVELET_TIMES**2) * np.exp(-0.5 * _WAVELET_TIMES**2)
WAVELET -= WAVELET.mean()
ENERGY_KERNEL = np.hanning(15)
QRS_BOX = np.ones(2 * MATCH_REACH + 1)
_WAVELET, _ENERGY_KERNEL, _QRS_BOX = map(banded, (WAVELET, ENERGY_KERNEL, QRS_BOX))


class Matcher(NamedTuple):
    """What a search of the whole history learned: enough to find her next beats."""

    live: Flags
    """The leads that the rest describes."""
    peaks: Floats
    weights: Floats
    template: "_Template"
    usual: float
    """The match of a beat."""
    interval: float


class _Template(NamedTuple):
    band: Floats
    energies: Floats

    @classmethod
    def of(cls, band: Floats, seeds: Indices) -> "_Template":
        average = trimmed_mean(cut(band, seeds, MATCH_REACH, MATCH_REACH + 1))
        return cls(banded(2 * average), np.vecdot(average, average)[:, None] + 1e-30)

    def match(self, band: Floats, power: Floats) -> Floats:
        """1 where a lead equals its template; less for another shape, and for a bigger or smaller one.

        Each lead is scored alone, so that an artefact in one cannot outvote the rest.
        """
        return slide(band, self.band) / (power + self.energies)


@dataclass(frozen=True)
class MaternalBeats:
    beats: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    """Positions in the history."""
    confidences: Floats = field(default_factory=lambda: np.zeros(0))
    """How like the template each beat is, up to 1; nothing if the template hardly stands out."""
    matcher: Matcher | None = None
    """Given if her beats stand out plainly."""


def detect_maternal(leads: Floats) -> MaternalBeats:
    """The maternal beats in filtered leads × samples."""
    band = _qrs_band(zero_gaps(leads[:, : leads.shape[1] // DECIMATION * DECIMATION]))
    peaks, weights, clarity = _weigh_leads(band)
    live = peaks > 0
    if not live.any():
        return MaternalBeats()
    peaks, weights = peaks[live, None], weights[live]
    band = band[live] / peaks
    squares = band * band
    energy = slide(weights @ np.minimum(squares, MAX_ENERGY), _ENERGY_KERNEL)
    usual = _usual_peak(energy)
    tall = find_peaks(energy, SEED_RANGE[0] * usual, REFRACTORY)
    seeds = tall[energy[tall] < SEED_RANGE[1] * usual]
    power = slide(squares, _QRS_BOX)
    votes = weights @ (power > 0) + 1e-30  # a lead in a gap has none
    for _ in ("centred on their energy", "centred on their match"):
        if len(seeds) < MIN_SEEDS:
            return MaternalBeats()
        template = _Template.of(band, seeds)
        match = weights @ template.match(band, power) / votes
        usual = _usual_peak(match)
        found = find_peaks(match, WEAK_MATCH * usual, REFRACTORY)
        seeds = found[match[found] > SURE_MATCH * usual]
    if len(seeds) < MIN_SEEDS:
        return MaternalBeats()
    interval = float(middle(seeds[1:] - seeds[:-1]))
    beats = _by_rhythm(found.tolist(), match[found].tolist(), interval, SURE_MATCH * usual)
    belief = min(max((clarity - NOISE_CLARITY) / (HEART_CLARITY - NOISE_CLARITY), 0.0), 1.0)
    if np.count_nonzero(np.abs(tall[:, None] - beats).min(axis=1) >= REFRACTORY) > MAX_STRAYS * len(beats):
        belief *= STRAY_BELIEF
    matcher = Matcher(live, peaks, weights, template, usual, interval) if belief == 1 else None
    return MaternalBeats(_positions(match, beats), match[beats] * belief, matcher)


def next_maternal(matcher: Matcher, leads: Floats, last: int) -> MaternalBeats | None:
    """Her beats after the one at `last`, in a short stretch with no gap; None unless they are as expected."""
    band = _qrs_band(leads[matcher.live]) / matcher.peaks
    match = matcher.weights @ matcher.template.match(band, slide(band * band, _QRS_BOX))
    last, sure = last // DECIMATION, SURE_MATCH * matcher.usual
    found = find_peaks(match, WEAK_MATCH * matcher.usual, REFRACTORY)
    found = found[found >= max(last + REFRACTORY, 2 * UNSEEN)]
    beats = _by_rhythm([last, *found.tolist()], [math.inf, *match[found].tolist()], matcher.interval, sure)[
        1:
    ]
    matches = match[beats]
    for beat, strength in zip(beats.tolist(), matches.tolist(), strict=True):
        if abs((beat - last) / matcher.interval - 1) > RR_TOLERANCE:
            return None
        if strength <= sure and beat < len(match) - UNSEEN:
            return None
        last = beat
    if len(match) - last > MISSED * matcher.interval:
        return None
    return MaternalBeats(_positions(match, beats), matches, matcher)


def _positions(match: Floats, beats: Indices) -> Indices:
    return np.floor(vertex(match, beats) * DECIMATION + DECIMATION / 2).astype(int)


def _usual_peak(values: Floats) -> float:
    """The median height of the tallest peak in a chunk, among chunks that hold signal."""
    tops = values[len(values) % CHUNK :].reshape(-1, CHUNK).max(axis=1).tolist()
    tops = sorted([top for top in tops if top > 0])
    return tops[len(tops) // 2] if tops else 0.0


def _qrs_band(signal: Floats) -> Floats:
    slow = signal[:, ::DECIMATION].astype(float)
    for phase in range(1, DECIMATION):
        slow += signal[:, phase::DECIMATION]
    return slide(slow, _WAVELET)


def _weigh_leads(band: Floats) -> tuple[Floats, Floats, float]:
    """Each lead's usual peak, which is 0 if it is dead, and its say; and the best clarity."""
    peaks, weights = np.zeros((2, len(band)))
    best = 0.0
    for lead, size in enumerate(np.abs(band)):
        if (peak := _usual_peak(size)) > 0:
            live = size[size > 0]
            clarity = min(peak / (2 * float(middle(live))), MAX_CLARITY)
            best = max(best, clarity)
            peaks[lead], weights[lead] = peak, clarity**CLARITY_POWER * len(live)
    return peaks, weights / (weights.sum() or 1.0), best


def _by_rhythm(found: list[int], matches: list[float], interval: float, sure: float) -> Indices:
    """Drop, weakest first, the beats that the rhythm does not need: T waves, fetal beats and noise."""
    beats = [-math.inf, *found, math.inf]
    for match, beat in sorted(zip(matches, found, strict=True)):
        at = beats.index(beat)
        before, after = beat - beats[at - 1], beats[at + 1] - beat
        if match <= sure:
            extra = min(before, after) < CROWDED * interval or before + after < MISSED * interval
        else:
            extra = before + after < (1 + MISSED) / 2 * interval
        if extra:
            del beats[at]
    return np.array(beats[1:-1], dtype=int)
