"""Blocks of any size in, filtered seconds out: this is why nothing depends on how a stream was cut."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from boards.errors import FecgError
from edge.engine.conditioning.filtering import condition, raw_span
from edge.engine.timing import STEP
from edge.results import RATE_HZ
from firmware_bridge.blocks import Block, Flags, Floats, StreamInfo

_SANE = 1e15  # far above any unit's range, and far below where squares overflow


@dataclass(frozen=True)
class Second:
    leads: Floats
    """Leads × `STEP`, filtered; NaN where a lead is missing, off, dead or railed."""
    lost: Flags
    """Where nothing arrived at all."""
    raw: Floats
    """Leads × the source's own samples of this second, unfiltered; NaN where one is missing or off."""


class InputBuffer:
    def __init__(self, info: StreamInfo, lap: Callable[[str], None]) -> None:
        self._lap = lap
        self._info = info
        self._next = 0  # the source sample expected next
        self._made = 0  # engine samples
        self._origin, self._needed = raw_span(0, STEP, info.rate_hz)
        room = self._needed - self._origin + 2
        self._raw = np.full((info.leads, room), np.nan)
        self._arrived = np.zeros(room, dtype=bool)

    @property
    def length(self) -> int:
        """Of the stream so far, in engine samples."""
        return math.ceil(self._next * RATE_HZ / self._info.rate_hz)

    def push(self, block: Block) -> Iterator[Second]:
        samples = np.asarray(block.samples, dtype=float)
        if not samples.size:
            return
        if samples.ndim != 2 or samples.shape[1] != self._info.leads:
            raise FecgError(
                f"a block must be samples × {self._info.leads} leads, not of shape {samples.shape}"
            )
        usable = np.abs(samples) < _SANE
        arrived = usable.any(axis=1)
        if block.lead_off is not None:
            arrived |= block.lead_off.any(axis=1)
            usable &= ~block.lead_off
        samples = np.where(usable, samples, np.nan)

        while self._next < block.end_index:  # samples before `_next` are repeats
            start, stop = max(self._next, block.first_index), min(block.end_index, self._needed)
            if start < stop:
                into = slice(start - self._origin, stop - self._origin)
                taken = slice(start - block.first_index, stop - block.first_index)
                self._raw[:, into], self._arrived[into] = samples[taken].T, arrived[taken]
            self._next = stop
            if stop == self._needed:
                yield self._take_second()

    def flush(self, least: int) -> Iterator[Second]:
        """The rest of the stream, with nothing after it, and at least `least` engine samples in all."""
        while self._made < max(self.length, least):
            yield self._take_second()

    def _take_second(self) -> Second:
        self._lap("start")
        rate_hz, start = self._info.rate_hz, self._made
        leads = condition(self._raw[:, : self._needed - self._origin], rate_hz, start, start + STEP)
        places = (np.arange(STEP, dtype=float) + start) * (rate_hz / RATE_HZ)  # may not fit in 32 bits
        sources = (np.floor(places) - self._origin).astype(int)
        first, last = (int(edge * rate_hz / RATE_HZ) - self._origin for edge in (start, start + STEP))
        second = Second(leads, ~self._arrived[sources], self._raw[:, first:last].copy())

        self._made += STEP
        origin, self._needed = raw_span(self._made, self._made + STEP, rate_hz)
        shift, self._origin = origin - self._origin, origin
        self._raw[:, :-shift], self._arrived[:-shift] = self._raw[:, shift:], self._arrived[shift:]
        self._raw[:, -shift:], self._arrived[-shift:] = np.nan, False
        return second
