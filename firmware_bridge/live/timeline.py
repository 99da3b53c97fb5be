"""Gives every packet its true place in time.

The board's counter decides wherever it can. The host's clock decides only what the counter cannot know: how
often it wrapped unseen, and how long a restart or a reconnection took.
"""

import math
from collections import deque
from dataclasses import dataclass

from firmware_bridge.protocols.packet import Packet

RECENT_PACKETS = 64  # how far back a repeat is recognised
RECENT_ARRIVALS_S = 0.5  # the promptest arrival in this span ties the sample index to the clock
LATENCY_SLACK_S = 0.3  # how far the newest sample of a batch may be from its expected time
SHORT_COUNTER_S = 30.0  # a counter that wraps sooner cannot measure an outage
COUNTER_SLACK_S = 2.0  # a long counter further than this from the clock has stopped or jumped
LONGEST_STALL_S = 32.0  # BLE drops a connection that is silent for longer
DRIFT_SHARE = 0.05  # the most by which an accepted board's clock differs from the host's
GUESSED_GAP_S = 0.5  # a gap timed by the clock is at least this wide, so that no beat interval spans it


@dataclass(slots=True)
class PlacedPacket:
    """The samples of a packet from `skip` on, which begin at `first_index`."""

    packet: Packet
    first_index: int
    skip: int


class Timeline:
    def __init__(self, rate_hz: float, counter_period: int | None, *, buffered: bool = False) -> None:
        """Within one connection, a `buffered` board's samples may arrive as late as the longest stall."""
        self.end_index = 0
        """One past the newest sample."""
        self.guessed = False
        """Whether the last batch was placed by the clock, and so says nothing about the board's rate."""
        self.lost_samples = 0
        self.repeats = 0
        self._rate_hz, self._period = rate_hz, counter_period
        self._buffered = buffered
        self._floor = 0
        self._previous: Packet | None = None
        self._reconnected = False
        self._recent: deque[Packet] = deque(maxlen=RECENT_PACKETS)
        self._arrivals: deque[tuple[float, int]] = deque()

    def reconnected(self) -> None:
        self._reconnected = True

    def pass_time(self, now_s: float) -> int:
        """While the link is down, an index that the board has surely passed. Nothing is placed before it."""
        silence_s = now_s - self._arrivals[-1][0] if self._arrivals else 0.0
        sure_s = max(0.0, silence_s * (1 - DRIFT_SHARE) - LATENCY_SLACK_S)
        self._floor = max(self._floor, self.end_index + int(sure_s * self._rate_hz))
        return self._floor

    def place(self, packets: list[Packet], before_s: float, after_s: float) -> list[PlacedPacket]:
        """Places everything that one read gave. The read began and ended at these times."""
        fresh: list[Packet] = []
        gaps: list[int | None] = []
        stall_s = LONGEST_STALL_S if self._buffered and not self._reconnected else 0.0
        for packet in packets:
            gap = self._counted_gap(packet)
            if gap != 0 and self._is_repeat(packet):
                self.repeats += 1
            elif len(packet.samples):
                fresh.append(packet)
                gaps.append(gap)
                self._recent.append(packet)
                self._previous, self._reconnected = packet, False
        if not fresh:
            return []
        self.guessed = False
        if self._arrivals and not fresh[0].replay:
            self._check_against_clock(fresh, gaps, before_s, stall_s)
        placed = self._lay_out(fresh, gaps, before_s)
        self._arrivals.append((after_s, self.end_index))
        while self._arrivals[0][0] < after_s - RECENT_ARRIVALS_S:
            self._arrivals.popleft()
        return placed

    def _counted_gap(self, packet: Packet) -> int | None:
        """The samples lost before this packet, by the board's account; None if it cannot tell."""
        previous = self._previous
        if previous is None:
            return 0
        if packet.run != previous.run or (self._reconnected and packet.run is None):
            return None
        if packet.counter is None or previous.counter is None or self._period is None:
            return 0
        gap = (packet.counter - previous.counter - len(previous.samples)) % self._period
        return None if gap > self._period // 2 and not self._wraps_soon else gap

    @property
    def _wraps_soon(self) -> bool:
        return self._period is not None and self._period < SHORT_COUNTER_S * self._rate_hz

    def _is_repeat(self, packet: Packet) -> bool:
        return not self._reconnected and any(
            (seen.counter, seen.run) == (packet.counter, packet.run)
            and seen.samples.tobytes() == packet.samples.tobytes()
            for seen in self._recent
        )

    def _shortfall(self, packets: list[Packet], gaps: list[int | None], now_s: float) -> float:
        """How many more samples the clock expects than were counted."""
        due = max(index + (now_s - time_s) * self._rate_hz for time_s, index in self._arrivals)
        return due - self.end_index - sum(len(packet.samples) for packet in packets) - sum(filter(None, gaps))

    def _check_against_clock(
        self, packets: list[Packet], gaps: list[int | None], now_s: float, stall_s: float
    ) -> None:
        """Adds unseen wraps to a gap, or marks as unknown one that cannot be true."""
        silence_s = now_s - self._arrivals[-1][0]
        if not any(gaps) and silence_s < LATENCY_SLACK_S:
            return
        short_s = self._shortfall(packets, gaps, now_s) / self._rate_hz
        widest = max(range(len(gaps)), key=lambda at: gaps[at] or 0)
        gap = gaps[widest]
        if self._period is None:
            untrue = short_s > LATENCY_SLACK_S
        elif self._wraps_soon:
            wraps = math.floor((short_s + LATENCY_SLACK_S) * self._rate_hz / self._period)
            if wraps > 0 and short_s > LATENCY_SLACK_S and None not in gaps:
                gaps[widest], self.guessed = (gap or 0) + wraps * self._period, True
            untrue = bool(gap) and short_s < -LATENCY_SLACK_S
        else:
            slack_s = COUNTER_SLACK_S + stall_s + DRIFT_SHARE * silence_s
            untrue = (bool(gap) and short_s < -slack_s) or (silence_s > slack_s and short_s > slack_s)
        if untrue:
            gaps[widest] = None
            if self._shortfall(packets, gaps, now_s) < -LATENCY_SLACK_S * self._rate_hz:
                gaps[:] = [0 if gap == 0 else None for gap in gaps]

    def _lay_out(self, packets: list[Packet], gaps: list[int | None], now_s: float) -> list[PlacedPacket]:
        spare = 0
        if None in gaps and self._arrivals and not packets[0].replay:
            spare = max(0, round(self._shortfall(packets, gaps, now_s)))
        placed = []
        for packet, gap in zip(packets, gaps, strict=True):
            if gap is None:
                gap, spare, self.guessed = spare, 0, True
                self._floor = max(self._floor, self.end_index + round(GUESSED_GAP_S * self._rate_hz))
            first = self.end_index + gap
            skip = min(max(0, self._floor - first), len(packet.samples))
            self.end_index = first + len(packet.samples)
            self.lost_samples += gap + skip
            if skip < len(packet.samples):
                placed.append(PlacedPacket(packet, first + skip, skip))
        return placed
