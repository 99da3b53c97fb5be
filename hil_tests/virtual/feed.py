"""A source as a converter would see it: at the board's rate, in pieces of any size, with gaps filled in."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from firmware_bridge.blocks import Flags, Floats, Source

LONGEST_PIECE = 10_000  # samples of a gap made at once
MARGIN_SAMPLES = 64  # on each side of a resampled piece, at the lower rate; the filter reaches 10


class ConverterInput:
    def __init__(self, source: Source, rate_hz: float, leads: int, *, loop: bool, keep_missing: bool) -> None:
        self._leads = leads
        # Lead-off flags ride along as extra columns, so that they are cut and resampled with the samples.
        self._pieces = _pieces(source, leads, loop)
        if not keep_missing or rate_hz != source.info.rate_hz:
            self._pieces = _bridged(self._pieces)
        if rate_hz != source.info.rate_hz:
            ratio = Fraction(rate_hz / source.info.rate_hz).limit_denominator(2000)
            self._pieces = _resampled(self._pieces, ratio.numerator, ratio.denominator)
        # Fetched now, because the first piece is slow to make and a board in real time must not be late.
        self._ready: Floats = next(self._pieces, np.empty((0, 2 * self._leads)))

    def take(self, count: int) -> tuple[Floats, Flags]:
        """The next samples and their lead-off flags; fewer than asked for at the end."""
        while len(self._ready) < count and (piece := next(self._pieces, None)) is not None:
            self._ready = np.concatenate([self._ready, piece])
        taken, self._ready = self._ready[:count], self._ready[count:]
        return taken[:, : self._leads], taken[:, self._leads :] > 0.5


def _pieces(source: Source, leads: int, loop: bool) -> Iterator[Floats]:
    while True:
        end = 0
        for block in source:
            for start in range(end, block.first_index, LONGEST_PIECE):
                gap = np.full((min(LONGEST_PIECE, block.first_index - start), leads), np.nan)
                yield np.hstack([gap, np.zeros(gap.shape)])
            off = np.zeros(block.samples.shape) if block.lead_off is None else block.lead_off
            yield np.hstack([block.samples[:, :leads], off[:, :leads]])
            end = block.end_index
        if not (loop and end):
            return


def _bridged(pieces: Iterator[Floats]) -> Iterator[Floats]:
    """Most boards cannot say that a sample is missing, so they get a straight line."""
    held = None
    for piece in filter(len, pieces):
        for column in np.flatnonzero(np.isnan(piece).any(axis=0)):
            known = np.flatnonzero(~np.isnan(piece[:, column]))
            times, values = np.r_[-1, known], np.r_[0 if held is None else held[column], piece[known, column]]
            piece[:, column] = np.interp(np.arange(len(piece)), times, values)
        held = piece[-1]
        yield piece


def _resampled(pieces: Iterator[Floats], up: int, down: int) -> Iterator[Floats]:
    from scipy.signal import resample_poly

    def convert(samples: Floats) -> Floats:
        # Without its offset, which the filter's phases would turn into a ripple.
        return resample_poly(samples - samples[0], up, down, padtype="edge") + samples[0]

    steps = -(-MARGIN_SAMPLES // min(up, down))
    margin, margin_out = steps * down, steps * up
    pending = None
    for piece in pieces:
        pending = np.concatenate(
            [np.repeat(piece[:1], margin, axis=0) if pending is None else pending, piece]
        )
        if (usable := len(pending) // down * down) > 2 * margin:
            yield convert(pending[:usable])[margin_out:-margin_out]
            pending = pending[usable - 2 * margin :]
    if pending is not None:
        yield convert(pending)[margin_out:]
