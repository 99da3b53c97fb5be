"""What a heart that has had a rate is known by: its beat on every lead, and its rate.

The templates of the tracker are made of whatever it has tracked lately. This one is made only of beats that
were trusted, so it still describes the heart when the tracker has gone astray.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edge.dsp.arrays import MEDIAN_TO_SIGMA, cut, lay, middle, sample_at, trimmed_mean
from edge.dsp.sliding import banded, slide
from edge.engine.beats import RPeak
from edge.engine.maternal.history import History
from edge.engine.timing import STEP
from edge.models.features import high_pass
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

BEAT_REACH, COMPARED_REACH = 40, 16  # 80 ms are subtracted on either side, and 32 ms compared
LOBES = 12  # samples by which the tracker may prefer another lobe of the same QRS
LATEST_BEATS = 6
SIZED_BEATS = 24
AVERAGED_BEATS = 24
REMEMBERING = 10 * RATE_HZ  # a heart is well known after this long, and becomes unfamiliar as quickly
OTHER_SHAPE_ENERGY = 0.25  # of the known beat's, in the difference: the latest beats are not that beat
THERE = 0.5  # of the known size: a beat is there
LOOK_BACK, MIN_LOOK_BACK = 8 * RATE_HZ, 3 * RATE_HZ
MIN_RECURRENCE = 2.8  # standard deviations, for a beat that recurs; the best match in noise is about 2.1
_OFFSETS = np.arange(-BEAT_REACH, BEAT_REACH + 1)
_TAPER = np.minimum(1, 2.5 * np.hanning(len(_OFFSETS)))
_COMPARED = slice(BEAT_REACH - COMPARED_REACH, BEAT_REACH + COMPARED_REACH + 1)


class Likeness(NamedTuple):
    """Of tracked beats to a known heart."""

    sizes: list[float]
    """Of each beat, as a share of the known one; zero for those too old to be measured."""
    difference: float
    """The energy by which the latest beats differ from the known one, beyond noise, as a share of its own."""
    shift: int
    """Samples from a tracked position to the known beat's centre."""

    @property
    def same(self) -> bool:
        return self.difference < OTHER_SHAPE_ENERGY

    @property
    def present(self) -> bool:
        """The known heart is still what is tracked, though it may be hard to hear."""
        sized = sum(self.sizes[-LATEST_BEATS:]) > THERE * LATEST_BEATS
        return sized and self.difference < 2 * OTHER_SHAPE_ENERGY


def mean_beat(history: History, positions: list[float]) -> Floats:
    """Leads × samples, about stream positions."""
    centres = np.array(positions, dtype=float) - history.origin
    pieces = sample_at(history.residual, centres, _OFFSETS)
    pieces[pieces == 0] = np.nan
    mean = trimmed_mean(pieces)
    ends = np.linspace(mean[:, :8].mean(axis=1), mean[:, -8:].mean(axis=1), len(_OFFSETS)).T
    return ((mean - ends) * _TAPER).astype(np.float32)


@dataclass(frozen=True)
class Identity:
    beat: Floats
    """Leads × samples, as it is in the residual."""
    bpm: float
    heard_until: int
    """The stream position at which it last had that rate."""
    heard_for: int
    averaged: float = LATEST_BEATS
    """How many beats it is the average of."""
    past: tuple[History, list[float]] | None = None
    """The signal and the heart's beats at that time, in which to look for what else was beating."""

    def heard(self, bpm: float, position: int) -> "Identity":
        """After a step that ended with this rate."""
        return replace(self, bpm=bpm, heard_until=position, heard_for=self.heard_for + STEP)

    def updated(self, beat: Floats, new: int) -> "Identity":
        """With the mean of the latest trusted beats, of which so many are new."""
        averaged = min(self.averaged + new, AVERAGED_BEATS)
        shares = new / averaged * beat.any(axis=1, keepdims=True)  # a lead that is off keeps what was known
        return replace(
            self, beat=(self.beat + shares * (beat - self.beat)).astype(np.float32), averaged=averaged
        )

    def familiarity(self, position: float) -> float:
        """From 0 to 1: how long the heart was heard, and how lately."""
        return min(self.heard_for / REMEMBERING, 1) * math.exp(
            -max(position - self.heard_until, 0) / REMEMBERING
        )

    @cached_property
    def _fast(self) -> Floats:
        return high_pass(self.beat)

    def qrs(self, history: History) -> tuple[Floats, float]:
        """The QRS as `History.white` would show it, and its energy."""
        qrs = history.whitener @ self._fast[:, _COMPARED]
        return qrs, float(np.vdot(qrs, qrs)) + 1e-60

    def compare(self, history: History, peaks: list[RPeak]) -> Likeness | None:
        """None while too few beats have been tracked."""
        centres = _centres(history, peaks[-SIZED_BEATS:])
        if len(centres) < LATEST_BEATS:
            return None
        qrs, energy = self.qrs(history)
        pieces = cut(history.white, centres, COMPARED_REACH + LOBES, COMPARED_REACH + LOBES + 1, 0)
        shifted = np.lib.stride_tricks.sliding_window_view(pieces, qrs.shape[1], axis=2)
        sizes = np.einsum("blst,lt->bs", shifted, qrs) / energy
        best = int(sizes[-LATEST_BEATS:].clip(-1, 2).sum(axis=0).argmax())
        # Products of different beats only, so that their noise adds nothing. The known beat has some too.
        differences = (shifted[-LATEST_BEATS:, :, best] - qrs).reshape(LATEST_BEATS, -1)
        products = differences @ differences.T
        pairs = products[np.triu_indices(LATEST_BEATS, 1)]
        shared = float(middle(pairs))
        noise = (float(middle(products.diagonal())) - shared) / self.averaged
        chance = MEDIAN_TO_SIGMA * float(middle(np.abs(pairs - shared))) / 2
        difference = (shared - noise - chance) / max(energy - noise, energy / 2)
        unsized = [0.0] * (len(peaks) - len(centres))
        return Likeness(unsized + sizes[:, best].tolist(), difference, best - LOBES)

    def matched(self, history: History, white: Floats) -> Floats:
        """The size of this beat at each sample of a part of `history.white`."""
        qrs, energy = self.qrs(history)
        return slide(white, banded(qrs)).sum(axis=0) / energy

    def recurrence(
        self, history: History, before: int, but: list[float] | None = None
    ) -> tuple[float, float]:
        """The size of the best match in a usual interval before a stream position, and its noise.

        A match at one of the stream positions `but` does not count.
        """
        interval, stop = min(round(60 * RATE_HZ / self.bpm), MIN_LOOK_BACK), before - history.origin
        matched = self.matched(history, history.white[:, max(stop - LOOK_BACK, 0) : stop])
        noise = MEDIAN_TO_SIGMA * float(middle(np.abs(matched))) + 1e-9
        for position in but or ():
            centre = round(position) - before + len(matched)
            matched[max(centre - BEAT_REACH, 0) : max(centre + BEAT_REACH, 0)] = 0
        tallest = matched[len(matched) % interval :].reshape(-1, interval).max(axis=1)
        return float(middle(tallest)), noise

    def white_without(self, history: History, white: Floats, positions: list[float]) -> Floats:
        """The end of `history.white`, without this beat at the stream positions."""
        left = white.copy()
        _subtract(left, history.whitener @ self._fast, np.array(positions) - history.end + left.shape[1])
        return left

    def subtracted(self, history: History, positions: list[float]) -> History:
        """The history without this beat at those of the stream positions where it is."""
        if not positions:
            return history
        times = np.array(positions) - history.origin
        qrs, energy = self.qrs(history)
        pieces = cut(history.white, np.rint(times).astype(int), COMPARED_REACH, COMPARED_REACH + 1, 0)
        # The size is not fitted, since it would swallow the other twin's beat where the two fall together.
        shares = np.interp((pieces * qrs).sum(axis=(1, 2)) / energy, (0, THERE), (0, 1))
        residual = history.residual.copy()
        _subtract(residual, self.beat, times, shares[:, None, None])
        return replace(history, residual=residual * ~history.missing)


def _subtract(signal: Floats, beat: Floats, times: Floats, shares: Floats | float = 1.0) -> None:
    centres = np.rint(times).astype(int)
    lay(signal, -shares * sample_at(beat, BEAT_REACH + centres - times, _OFFSETS), centres, BEAT_REACH)


def _centres(history: History, peaks: list[RPeak]) -> Indices:
    return np.array([round(peak.position) - history.origin for peak in peaks], dtype=int)
