"""From a board's packets to blocks of the chosen leads, passed on only while its sample rate is believed."""

import logging
import math

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ, Block, StreamInfo
from firmware_bridge.links.link import Link
from firmware_bridge.live.drivers import Driver
from firmware_bridge.live.rate_meter import RateMeter
from firmware_bridge.live.timeline import PlacedPacket, Timeline
from firmware_bridge.protocols.packet import Packet

UNCHECKED_S = 9.0  # of signal may pass before the rate is confirmed; the engine gives no rate before ten
UNCHECKED_AGAIN_S = 2.0  # the same after a reconnection, when the engine needs only a few beats
PATIENCE_S = 8.0  # for which samples are held back in doubt; a hiccup of the host has passed by then
LONGEST_DOUBT_S = 30.0  # if the rate cannot even be measured
LOSS_WINDOW_S = 10.0
OUTAGE_S = 0.5  # a longer gap is a stall or a reconnection, not a lossy link
LOSS_WORTH_A_WARNING = 0.05
DRIFT_WORTH_A_WARNING = 0.015  # 2 bpm at 140
WARNING_PERIOD_S = 600.0

log = logging.getLogger("firmware_bridge.live")


class Stream:
    def __init__(self, first: Packet, counter_period: int | None, driver: Driver, link: Link) -> None:
        self._name, self._driver, self._link = driver.name, driver, link
        self._shape = _shape(first)
        if not MIN_RATE_HZ <= first.rate_hz <= MAX_RATE_HZ:
            raise FecgError(
                f"{self._name}: a fetal ECG needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples a second, "
                f"not {first.rate_hz:g}. Change the board's rate."
            )
        if driver.profile.rate_hz not in (None, first.rate_hz):
            raise FecgError(
                f"{self._name}: the board sets its own rate, {first.rate_hz:g} Hz. Leave out --rate."
            )
        chosen = driver.choose(first.samples.shape[1])
        self.info = StreamInfo(first.rate_hz, tuple(chosen.values()), first.calibrated)
        self.replayed, self.sleeps = first.replay, driver.sleeps
        self.buffered = driver.buffers and link.can_stall
        """Whether samples may arrive seconds late, and then faster than they were taken."""
        self.timeline = Timeline(first.rate_hz, counter_period, buffered=self.buffered)
        self.meter = RateMeter(first.rate_hz, buffered=self.buffered)
        self._columns = np.array(list(chosen))
        self._confirmed = first.replay
        self._unmeasured = 0
        self._held: list[Block] = []
        self._held_since_s = 0.0
        self._end_index = self._lost = self._received = 0
        self._warned_s: dict[str, float] = {}

    def reconnected(self) -> None:
        """The board may have been restarted with another clock, so its rate is measured afresh."""
        self.timeline.reconnected()
        self.meter = RateMeter(self.info.rate_hz, buffered=self.buffered)
        self._held.clear()
        self._unmeasured = 0

    def pass_time(self, now_s: float) -> int:
        """Where the signal has got to while the link is down; never so far that unchecked rates come out."""
        index = self.timeline.pass_time(now_s)
        return index if self._confirmed else min(index, int(UNCHECKED_S * self.info.rate_hz))

    def take(self, packets: list[Packet], before_s: float, after_s: float) -> list[Block]:
        if changed := next((packet for packet in packets if _shape(packet) != self._shape), None):
            raise FecgError(
                f"{self._name}: the board changed its format to {changed.samples.shape[1]} leads at "
                f"{changed.rate_hz:g} Hz. Start a new run."
            )
        runs: list[list[PlacedPacket]] = []
        end = -1
        for piece in self.timeline.place(packets, before_s, after_s):
            if piece.first_index != end:
                runs.append([])
            runs[-1].append(piece)
            end = piece.first_index + len(piece.packet.samples) - piece.skip
        blocks = [self._block(run, after_s) for run in runs]
        self._watch_loss(blocks, after_s)
        if not blocks or packets[0].replay:
            return blocks
        self.meter.note(self.timeline.end_index, after_s, counted=not self.timeline.guessed)
        return self._release(blocks, after_s)

    def _block(self, run: list[PlacedPacket], now_s: float) -> Block:
        samples = np.concatenate([piece.packet.samples[piece.skip :] for piece in run])[:, self._columns]
        off = np.concatenate([piece.packet.railed[piece.skip :] for piece in run])[:, self._columns]
        if off.any():
            for lead in np.flatnonzero(off.any(axis=0)):
                self._warn(f"lead {self.info.labels[lead]} is railed", self._driver.rail_remedy, now_s)
        if any(piece.packet.lead_off_mask for piece in run):
            lengths = [len(piece.packet.samples) - piece.skip for piece in run]
            masks = np.repeat([piece.packet.lead_off_mask for piece in run], lengths)
            off |= (masks[:, None] >> self._columns & 1).astype(bool)
        battery = run[-1].packet.battery_percent
        battery = self._link.battery_percent if battery is None else battery
        lead_off, taken_at = off if off.any() else None, run[-1].packet.taken_at or now_s
        return Block(run[0].first_index, samples, lead_off, battery_percent=battery, taken_at=taken_at)

    def _release(self, blocks: list[Block], now_s: float) -> list[Block]:
        meter, declared_hz = self.meter, self.info.rate_hz
        if meter.sure and not meter.doubtful:
            self._confirmed = True
            if meter.measured_hz and abs(meter.measured_hz / declared_hz - 1) > DRIFT_WORTH_A_WARNING:
                detail = f"It gives {meter.measured_hz:.1f} Hz for {declared_hz:g}, which skews all rates."
                self._warn("the board's clock is inaccurate", detail, now_s)
        if not self._held:
            self._held_since_s = now_s
        self._held += blocks
        if self._is_believed(blocks):
            blocks, self._held = self._held, []
            return blocks
        if now_s - self._held_since_s < (PATIENCE_S if meter.doubtful else LONGEST_DOUBT_S):
            return []
        measured = f"about {meter.measured_hz:.0f}" if meter.doubtful else "an unsteady number of"
        remedy = self._driver.rate_remedy
        if self.buffered and (meter.measured_hz or 0) < declared_hz:  # a growing backlog looks the same
            remedy += (
                f" If it is right, the link is too slow. {self._link.diagnose() or self._link.loss_remedy}"
            )
        raise FecgError(
            f"{self._name}: the board sends {measured} samples a second, not {declared_hz:g}, "
            f"so every heart rate would be wrong. {remedy}"
        )

    def _is_believed(self, blocks: list[Block]) -> bool:
        if self.meter.doubtful:
            return False
        if not self._confirmed:
            return self.timeline.end_index < UNCHECKED_S * self.info.rate_hz
        if self.meter.measured_hz is None:
            self._unmeasured += sum(len(block.samples) for block in blocks)
            return self._unmeasured < UNCHECKED_AGAIN_S * self.info.rate_hz
        return True

    def _watch_loss(self, blocks: list[Block], now_s: float) -> None:
        for block in blocks:
            gap, self._end_index = block.first_index - self._end_index, block.end_index
            self._lost += gap if gap < OUTAGE_S * self.info.rate_hz else 0
            self._received += len(block.samples)
        if (span := self._lost + self._received) >= LOSS_WINDOW_S * self.info.rate_hz:
            if (share := self._lost / span) > LOSS_WORTH_A_WARNING:
                remedy = self._link.diagnose() or self._link.loss_remedy
                self._warn(
                    "samples are being lost", f"{share:.0%} of the latest did not arrive. {remedy}", now_s
                )
            self._lost = self._received = 0

    def _warn(self, what: str, detail: str, now_s: float) -> None:
        if now_s - self._warned_s.get(what, -math.inf) >= WARNING_PERIOD_S:
            self._warned_s[what] = now_s
            log.warning("%s: %s. %s", self._name, what, detail)


def _shape(packet: Packet) -> tuple[int, float, bool]:
    return packet.samples.shape[1], packet.rate_hz, packet.calibrated
