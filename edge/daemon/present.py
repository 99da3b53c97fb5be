"""Decides whether the engine's latest rate still describes the present.

The engine knows only the time of the signal, which stops when the link does. This adds the time on the wall.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.results import Rate, Reason, Results
from edge.sinks.sink import Status
from firmware_bridge.blocks import Block

QUIET_S = 1.5  # three times the pause between a USB adapter's bursts; noticed within another 0.5 s
MAX_TRAIL_S = 4.0  # a rate trails the signal by under 3 s, and the next comes within a second
MAX_BACKLOG_S = 2.0  # signal waiting unread because the engine is slower than real time


class Present:
    def __init__(self, rate_hz: float, now: float) -> None:
        self.link_up = True
        self.battery_percent: int | None = None
        self._rate_hz = rate_hz
        self._signal_s = self._analysed_s = self._heard_s = self._resumed_s = self._backlog_s = 0.0
        self._arrived_at = self._heard_at = now
        self._rate: Rate | None = None

    @property
    def link_changed_s(self) -> float:
        """Where in the signal the link last came back or, while it is down, was lost."""
        return self._resumed_s if self.link_up else self._heard_s

    @property
    def expires_at(self) -> float:
        """When the latest status turns stale unless more signal comes."""
        return self._heard_at + QUIET_S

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
                    self._resumed_s = block.first_index / self._rate_hz
                self._heard_s, self._heard_at, self.link_up = self._signal_s, now, True
        self.link_up = self.link_up and link_up and now <= self.expires_at

    def analysed(self, results: Results, end_index: int, busy_s: float) -> None:
        self._analysed_s = end_index / self._rate_hz
        self._backlog_s += busy_s
        if results.rates:
            self._rate = results.rates[-1]

    def status(self, now: float, saving: bool = False, save_error: str | None = None) -> Status:
        rate = self._rate or Rate(-math.inf, None, None, 0.0, Reason.LEARNING)
        status = Status(
            time_s=max(self._signal_s, self._analysed_s),
            fetal_bpm=rate.fetal_bpm,
            maternal_bpm=rate.maternal_bpm,
            quality=rate.quality,
            reason=rate.reason,
            link_up=self.link_up,
            battery_percent=self.battery_percent,
            saving=saving,
            save_error=save_error,
        )
        # When a link returns, the engine first finishes the seconds from before it was lost.
        outdated = self._rate is not None and rate.time_s < max(self._resumed_s, self._signal_s - MAX_TRAIL_S)
        behind = self._backlog_s > MAX_BACKLOG_S or now > self.expires_at
        return status.withdrawn() if not self.link_up or outdated or behind else status
