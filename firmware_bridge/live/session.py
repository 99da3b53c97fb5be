"""Keeps a board streaming: connects, polls, notices silence and connects again."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from boards.errors import FecgError
from boards.profile import Profile
from firmware_bridge.blocks import Block, NeededIndex
from firmware_bridge.links.link import POLL_S, Clock, FlakyLinkError, Link, LinkError
from firmware_bridge.live.batching import PACKET_S, Batching, Read
from firmware_bridge.live.drivers import EVIDENCE_BYTES, Driver
from firmware_bridge.live.stream import Stream, log
from firmware_bridge.protocols.packet import Decoder, ProtocolError

SILENCE_S = 2.0  # well above the half second for which USB adapters can hold data back
STALL_SILENCE_S = 4.0  # where the board buffers: hanging up in a stall of 2 s would lose what it has kept
FIRST_SAMPLES_S = 5.0  # opening the port resets an Arduino, whose boot loader takes two seconds
REMINDER_S = 0.5
BACK_OFF_S = (0.25, 0.5, 1.0, 2.0)  # the last is kept for ever, so a board that returns is soon found
FIRST_ATTEMPTS = 8  # when a third of BLE connections abort, eight in a row is one start in 6,000
HEARTBEAT_S = 0.25
REPLAY_POLLS_S = (0.002, 0.05)  # the wait for more of a replay doubles from the first to the second
LONGEST_HOLD_S = 1.0  # of signal, whatever the reader asks for
EARLY_S = 0.01  # a read this near its time counts as on time


class Closed(BaseException):
    """Unwinds the session's thread. It is no `Exception`, so that no handler of link faults takes it."""


class Session:
    """Is also the clock that links and drivers wait on, so every wait sends heartbeats and can be ended."""

    def __init__(
        self,
        new_link: Callable[[Clock], Link],
        new_driver: Callable[[Profile], Driver],
        clock: Clock,
        emit: Callable[[Block], None],
    ) -> None:
        self.stream: Stream | None = None
        self.closing = False
        self.needed_index: NeededIndex | None = None
        self.holding = False
        """Whether bytes are being held for the reader, who meanwhile gets no heartbeats."""
        self.reconnections = 0
        self.discarded_bytes = 0
        self._clock, self._emit, self._new_driver = clock, emit, new_driver
        self._link = new_link(self)
        self._link_up = False
        self._lost = False
        self._failures = 0
        self._end_index = 0
        self._battery_percent: int | None = None
        self._emitted_s = self._decoded_s = -math.inf
        self._replay = False
        self._trusted: Stream | None = None
        """The stream, if the latest read gave samples at a rate that is beyond doubt."""

    @property
    def address(self) -> str:
        return self._link.address

    def now(self) -> float:
        return self._clock.now()

    def sleep(self, seconds: float) -> None:
        steps = max(1, math.ceil(seconds / POLL_S))
        for _ in range(steps):
            if self.closing:
                raise Closed
            self._clock.sleep(seconds / steps)
            if self.now() - self._emitted_s >= HEARTBEAT_S:
                self._heartbeat()

    def run(self) -> None:
        """Returns at the end of a replay. Raises `FecgError` if the board never streams or is refused."""
        try:
            self._keep_streaming()
        finally:
            self._link.release()

    def _keep_streaming(self) -> None:
        complaints: set[str] = set()
        while True:
            try:
                return self._connect_and_stream()
            except LinkError as error:
                if self._link_up:
                    complaints.clear()
                    self._lost = True
                self._link_up = False
                self._failures += 1
                if self.stream is None:
                    if not isinstance(error, FlakyLinkError) or self._failures >= FIRST_ATTEMPTS:
                        raise
                elif str(error) not in complaints:
                    complaints.add(str(error))
                    log.warning("%s Still trying.", error)
            self._heartbeat()
            self.sleep(BACK_OFF_S[min(self._failures, len(BACK_OFF_S)) - 1])

    def _connect_and_stream(self) -> None:
        link, farewell = self._link, b""
        try:
            link.open()
            driver = self._new_driver(link.profile)
            farewell = driver.farewell
            if self.stream:
                self.stream.reconnected()
            try:
                self._poll(driver, driver.start(link, self))
            except ProtocolError as error:
                raise (LinkError if self.stream else FecgError)(f"{driver.name}: {error}") from error
        except LinkError:
            farewell = b""
            if self._link_up:  # say so now: closing a dead BLE link can take seconds
                self._heartbeat(link_up=False)
            raise
        finally:
            with suppress(LinkError, Closed):
                if farewell:
                    link.write(farewell)
            link.close()  # at once, or a USB port comes back under another name

    def _poll(self, driver: Driver, decoder: Decoder) -> None:
        evidence, silence_s, reminded_s = b"", 0.0, 0.0
        polled_s, discarded_before = self.now(), self.discarded_bytes
        for chunks, before_s, after_s in self._reads():
            pieces = [b"".join(chunks)] if decoder.is_byte_stream else chunks
            packets = [packet for piece in pieces for packet in decoder.feed(piece)]
            self.discarded_bytes = discarded_before + decoder.discarded_bytes
            advanced, self._trusted = False, None
            if packets:
                self.stream = self.stream or Stream(packets[0], decoder.counter_period, driver, self._link)
                stream, end_index = self.stream, self.stream.timeline.end_index
                for block in stream.take(packets, before_s, after_s):
                    self._send(block)
                    self._trusted = stream if stream.meter.settled else None
                if any(packet.last for packet in packets):
                    return
                self._replay, advanced = packets[-1].replay, stream.timeline.end_index > end_index
            if advanced:
                self._heard(driver.name)
                evidence, silence_s, reminded_s = b"", 0.0, 0.0
            else:
                evidence = b"".join([evidence, *chunks])[-EVIDENCE_BYTES:]
                silence_s += min(after_s - polled_s, HEARTBEAT_S)  # a host that was frozen heard no silence
                if silence_s >= self._silence_limit_s():
                    raise self._explain_silence(driver, evidence)
                if driver.reminder and silence_s - reminded_s >= REMINDER_S:
                    reminded_s = silence_s
                    self._link.write(driver.reminder)
            polled_s = after_s

    def _reads(self) -> Iterator[Read]:
        """For as long as the link lasts. Those of a steady link are joined until their samples are needed."""
        batching, replay_wait_s = Batching(self.now()), 0.0
        self._trusted, self._replay = None, False
        while True:
            before_s = self.now()
            try:
                read = Read(self._link.read(), before_s, self.now())
            except LinkError:
                self.holding = False
                yield from batching.release()
                raise
            if reads := batching.add(read, due=read.after_s >= self._due_s(batching) - EARLY_S):
                yield from reads
                self._decoded_s = read.after_s
            left_s = self._due_s(batching) - self.now()
            self.holding = left_s > 0
            if self._replay:
                least_s, most_s = REPLAY_POLLS_S
                replay_wait_s = 0.0 if read.chunks else min(max(least_s, 2 * replay_wait_s), most_s)
                self.sleep(replay_wait_s)
            elif self.holding and not self.closing:
                self._clock.sleep(batching.sleep_s(left_s))
            else:
                self.sleep(POLL_S)

    def _due_s(self, batching: Batching) -> float:
        """When the sample that the reader needs next will have arrived; long ago, if none may be held."""
        stream, needed = self._trusted, self.needed_index
        index = needed(self._end_index) if needed and stream and batching.is_steady() else None
        if stream is None or index is None:
            return -math.inf
        return (
            self._decoded_s + min(LONGEST_HOLD_S, (index - self._end_index) / stream.info.rate_hz) + PACKET_S
        )

    def _silence_limit_s(self) -> float:
        if not (self._link_up and self.stream):
            return FIRST_SAMPLES_S
        return STALL_SILENCE_S if self.stream.buffered else SILENCE_S

    def _heard(self, name: str) -> None:
        if self._lost:
            self.reconnections += 1
            log.warning("%s: the link is back.", name)
        self._link_up, self._lost, self._failures = True, False, 0

    def _explain_silence(self, driver: Driver, evidence: bytes) -> LinkError:
        if self._link_up:
            return LinkError(f"{driver.name}: the board fell silent. Check its battery and its distance.")
        return driver.not_heard(evidence, self._link)

    def _heartbeat(self, link_up: bool | None = None) -> None:
        if self.stream is None:
            return
        link_up = self._link_up if link_up is None else link_up
        index = self._end_index if link_up else self.stream.pass_time(self.now())
        nothing = np.empty((0, self.stream.info.leads))
        self._send(Block(index, nothing, link_up=link_up, battery_percent=self._battery_percent))

    def _send(self, block: Block) -> None:
        self._end_index, self._battery_percent = block.end_index, block.battery_percent
        self._emit(block)
        self._emitted_s = self.now()
