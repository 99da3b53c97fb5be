"""The detector of Pan and Tompkins (1985), with its band and its times scaled to the fetal heart.

Band-pass, derivative, square, moving integral, two running thresholds, and a search back for a missed beat.
The filters are symmetric, so nothing is delayed. There is no T-wave rule: a fetal T wave is far too small.
"""

from dataclasses import dataclass

import numpy as np

from edge.dsp.arrays import find_peaks, middle
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats, Indices

BAND_HZ = (10.0, 45.0)
INTEGRATION = round(0.06 * RATE_HZ) | 1  # a little more than a fetal QRS
MIN_INTERVAL = round(0.22 * RATE_HZ)  # 270 bpm
CANDIDATE_SPACING = round(0.08 * RATE_HZ)
THRESHOLD = 0.25  # of the way from the noise peaks' level up to the beats'
LEARNING, SEARCH_LEARNING = 0.125, 0.25
SEARCH_BACK = 1.66  # times the usual interval
INTERVALS = 8
MAX_RISE = 2.0  # a peak counts as at most this many times the beats' level, or one pop would blind it
FETAL_HALF_QRS, REACH = 15, 5  # samples


def _slope_filter() -> Floats:
    """The band-pass and the derivative in one."""
    offsets = np.arange(-30, 31)
    low, high = (2 * hz / RATE_HZ * np.sinc(2 * hz / RATE_HZ * offsets) for hz in BAND_HZ)
    return np.convolve((high - low) * np.hanning(len(offsets)), [1, 0, -1])


_SLOPE = _slope_filter()
_INTEGRAL = np.hanning(INTEGRATION + 2)[1:-1]  # rounded, because a flat top has no one place


@dataclass(frozen=True)
class Detection:
    """Every peak of the integral, taken for a beat or not."""

    places: Indices
    heights: Floats
    accepted: Flags
    likeness: Floats
    """Each one's correlation with the mean of the other beats."""
    floor: float
    """The integral's usual level between beats."""

    @property
    def beats(self) -> Indices:
        return self.places[self.accepted]


def detect(residual: Floats) -> Detection:
    """The fetal beats in a lead whose mother has been cancelled; zero is a gap."""
    slope = np.convolve(residual, _SLOPE, mode="same")
    integral = np.convolve(slope * slope, _INTEGRAL, mode="same")
    places = find_peaks(integral * (residual != 0), 0.0, CANDIDATE_SPACING)
    heights = integral[places]
    if not len(places):
        return Detection(places, heights, heights > 0, heights, 0.0)
    live = integral[residual != 0]
    floor = float(np.partition(live, len(live) // 3)[len(live) // 3])
    tops = [second.max() for second in np.array_split(live, max(1, len(live) // RATE_HZ))]
    accepted = np.zeros(len(places), dtype=bool)
    accepted[_decide(places.tolist(), heights.tolist(), float(middle(np.array(tops))), floor)] = True
    places, likeness = _aligned(slope, places, accepted)
    return Detection(places, heights, accepted, likeness, floor)


def _decide(places: list[int], heights: list[float], beat_level: float, noise_level: float) -> list[int]:
    """Which of the peaks are beats."""
    beats: list[int] = []
    for peak, (place, height) in enumerate(zip(places, heights, strict=True)):
        threshold = noise_level + THRESHOLD * (beat_level - noise_level)
        if len(beats) > 1:
            recent = beats[-INTERVALS - 1 :]
            last, usual = places[recent[-1]], (places[recent[-1]] - places[recent[0]]) / (len(recent) - 1)
            if place - last > SEARCH_BACK * usual:
                between = [
                    n
                    for n in range(recent[-1], peak)
                    if last + MIN_INTERVAL <= places[n] <= place - MIN_INTERVAL
                ]
                if between and heights[best := max(between, key=heights.__getitem__)] > threshold / 2:
                    beats.append(best)
                    beat_level += SEARCH_LEARNING * (heights[best] - beat_level)
        crowded = bool(beats) and place - places[beats[-1]] < MIN_INTERVAL
        if height > threshold and not (crowded and height <= heights[beats[-1]]):
            beats[len(beats) - crowded :] = [peak]  # the taller of two that are too close
            beat_level += LEARNING * (min(height, MAX_RISE * beat_level) - beat_level)
        else:
            noise_level += LEARNING * (min(height, beat_level) - noise_level)
    return beats


def _aligned(slope: Floats, places: Indices, accepted: Flags) -> tuple[Indices, Floats]:
    """Each peak moved to where it best matches the beats, since averaging needs them to the sample."""
    margin, shifts = FETAL_HALF_QRS + REACH, np.arange(2 * REACH + 1)
    pieces = np.pad(slope, margin)[
        places[:, None, None] + shifts[:, None] + np.arange(2 * FETAL_HALF_QRS + 1)
    ]
    pieces /= np.sqrt(np.einsum("psn,psn->ps", pieces, pieces))[..., None] + 1e-30
    each, best = np.arange(len(places)), np.full(len(places), REACH)
    for _ in ("a blurred mean", "a sharp one"):
        own = pieces[each, best] * accepted[:, None]
        others = own.sum(axis=0) - own  # a beat is no evidence for itself
        likeness = np.einsum(
            "psn,pn->ps", pieces, others / (np.linalg.norm(others, axis=1, keepdims=True) + 1e-30)
        )
        best = likeness.argmax(axis=1)
    return places + best - REACH, likeness[each, best]
