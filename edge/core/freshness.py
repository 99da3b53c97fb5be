"""Decides whether the engine's latest rate still describes the present.

The engine knows only the time of the signal, which stops when the link does. This adds the time on the wall.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.core.advice import SteadyReason
from edge.results import Rate, Reason, Results
from edge.sinks.sink import Status
from firmware_bridge.blocks import Block, StreamInfo

STALLED_S = 1.5  # three times the pause between a USB adapter's bursts; noticed within another 0.5 s
MAX_TRAIL_S = 4.0  # a rate trails the signal by under 3 s, and the next comes within a second
MAX_BACKLOG_S = 2.0  # signal waiting unread because the engine is slower than real time
AFTER_GAP_S = 2.0  # after a gap, the engine gives the gap as its reason for about this long


class Freshness:
    def __init__(self, info: StreamInfo, now: float, backlog_s: float = 0.0, twins: bool = False) -> None:
        """`backlog_s` of the signal that is about to come is already old."""
        self.link_up = True
        self.battery_percent: int | None = None
        self._rate_hz, self._recorded, self._backlog_s = info.rate_hz, info.recorded, backlog_s
        self._signal_s = self._analysed_s = self._heard_s = self._resumed_s = 0.0
        self._arrived_at = self._heard_at = now
        self._rate: Rate | None = None
        self._last_heard: Rate | None = None
        self._twins = twins
        self._steady = SteadyReason()

    @property
    def link_changed_s(self) -> float:
        """Where in the signal the link last came back or, while it is down, was lost."""
        return self._resumed_s if self.link_up else self._heard_s

    @property
    def expires_at(self) -> float:
        """When the latest status turns stale unless more signal comes."""
        return math.inf if self._in_recorded_gap else self._heard_at + STALLED_S

    @property
    def _in_recorded_gap(self) -> bool:
        """A file has no link to lose."""
        return self._recorded and not self.link_up

    def time_s(self, now: float) -> float:
        """This moment on the signal's axis, which goes on while the link is down."""
        return self._signal_s + max(0.0, now - self._arrived_at)

    def quiet_s(self, now: float) -> float:
        return now - self._heard_at

    def receive(self, blocks: Sequence[Block], now: float, link_up: bool = True) -> None:
        """Takes what arrived since the last call. No blocks means that nothing is waiting to be read."""
        if not blocks:
            self._backlog_s = 0.0
        elif self.link_up and now > self.expires_at:  # it is this process that was held up, not the link
            self._backlog_s += now - self._heard_at
        for block in blocks:
            self._backlog_s = max(0.0, self._backlog_s - (block.end_index / self._rate_hz - self._signal_s))
            self._signal_s, self._arrived_at = block.end_index / self._rate_hz, now
            if np.isfinite(block.samples).any():
                if not self.link_up:
                    self._resumed_s, self._steady = block.first_index / self._rate_hz, SteadyReason()
                self._heard_s, self._heard_at, self.link_up = self._signal_s, now, True
        self.link_up = self.link_up and link_up and now <= self.expires_at

    def analysed(self, results: Results, end_index: int, busy_s: float) -> None:
        self._analysed_s = end_index / self._rate_hz
        self._backlog_s += busy_s
        for rate in results.rates:
            self._rate = rate
            self._last_heard = self._last_heard if rate.fetal_bpm is None else rate
            self._twins |= rate.second_bpm is not None
            if not self._resumed_s or rate.time_s >= self._resumed_s + AFTER_GAP_S:
                self._steady.add(rate)

    def status(self, now: float) -> Status:
        rate = self._rate or Rate(-math.inf, None, None, 0.0, Reason.LEARNING)
        reason = self._steady.shown_for(rate.reason)
        last = self._last_heard if reason == Reason.FETUS_LOST else None
        status = Status(
            time_s=max(self._signal_s, self._analysed_s),
            fetal_bpm=rate.fetal_bpm,
            maternal_bpm=rate.maternal_bpm,
            quality=rate.quality,
            reason=reason,
            irregular=rate.irregular,
            link_up=self.link_up,
            battery_percent=self.battery_percent,
            second_bpm=rate.second_bpm,
            twins_expected=self._twins,
            last_bpm=last.fetal_bpm if last else None,
            last_heard_s=last.time_s if last else None,
        )
        if self._in_recorded_gap:
            return replace(status.withdrawn(), reason=Reason.MISSING_SAMPLES, link_up=True, stale=False)
        # When a link returns, the engine first finishes the seconds from before it was lost.
        outdated = self._rate is not None and rate.time_s < max(self._resumed_s, self._signal_s - MAX_TRAIL_S)
        behind = self._backlog_s > MAX_BACKLOG_S or now > self.expires_at
        return status.withdrawn() if not self.link_up or outdated or behind else status
