"""Movesense's GATT SensorData Protocol: one notification is one packet, stamped in milliseconds."""

import struct

import numpy as np

from firmware_bridge.protocols.packet import RAIL_SHARE, Packet, ProtocolError

COMMAND_SUBSCRIBE = 1
COMMAND_UNSUBSCRIBE = 2
TYPE_REPLY = 1
TYPE_DATA = 2
REFERENCE = 99  # any non-zero byte; the sensor echoes it
HEADER = struct.Struct("<BBI")  # type, reference, time of the first sample in ms
PACKET_SAMPLES = 16
PACKET_BYTES = HEADER.size + 4 * PACKET_SAMPLES
REPLY_BYTES = 4  # type, reference, status
STATUS_FIRST_ERROR = 300  # as in HTTP
STATUS_NOT_FOUND = 404
STATUS_BAD_RATE = 501
UV_PER_COUNT = 1e6 / 20 / 2**17
FULL_SCALE_UV = 30_000
STAMP_PERIOD_MS = 2**32
STAMP_JITTER_SAMPLES = 3  # stamps are whole milliseconds, from a clock that is not the converter's
COUNTER_PERIOD = 2**32

UNSUBSCRIBE = bytes([COMMAND_UNSUBSCRIBE, REFERENCE])
NOT_FOUND_REPLY = bytes([TYPE_REPLY, REFERENCE]) + STATUS_NOT_FOUND.to_bytes(2, "little")


def subscribe(rate_hz: float) -> bytes:
    return bytes([COMMAND_SUBSCRIBE, REFERENCE]) + f"/Meas/ECG/{rate_hz:.0f}".encode()


class MovesenseDecoder:
    """Turns stamps into a sample counter. Feed it whole notifications."""

    counter_period = COUNTER_PERIOD
    is_byte_stream = False

    def __init__(self, rate_hz: float) -> None:
        self.discarded_bytes = 0
        self._rate_hz = rate_hz
        self._stamp_ms: int | None = None
        self._counter = 0

    def feed(self, data: bytes) -> list[Packet]:
        if len(data) == REPLY_BYTES and data[0] == TYPE_REPLY and data[1] == REFERENCE:
            self._check_status(int.from_bytes(data[2:], "little"))
            return []
        if len(data) != PACKET_BYTES or data[0] != TYPE_DATA or data[1] != REFERENCE:
            self.discarded_bytes += len(data)
            return []
        stamp_ms = HEADER.unpack_from(data)[2]
        if self._stamp_ms is not None:
            self._counter = (self._counter + self._samples_in(stamp_ms - self._stamp_ms)) % COUNTER_PERIOD
        self._stamp_ms = stamp_ms
        samples = np.frombuffer(data, "<i4", offset=HEADER.size)[:, None] * UV_PER_COUNT
        return [Packet(samples, np.abs(samples) >= RAIL_SHARE * FULL_SCALE_UV, self._rate_hz, self._counter)]

    def _samples_in(self, step_ms: int) -> int:
        half = STAMP_PERIOD_MS // 2
        samples = round(((step_ms + half) % STAMP_PERIOD_MS - half) * self._rate_hz / 1000)
        if 0 < samples < PACKET_SAMPLES:
            return PACKET_SAMPLES  # packets cannot overlap: the sensor is fast, which the rate meter will see
        whole_packets = round(samples / PACKET_SAMPLES) * PACKET_SAMPLES
        # Lost packets leave a whole number of steps; any other step is an overflow inside the sensor.
        return whole_packets if abs(samples - whole_packets) <= STAMP_JITTER_SAMPLES else samples

    def _check_status(self, status: int) -> None:
        """Replies come in any order, and UNSUBSCRIBE must share the reference of the SUBSCRIBE that it ends.

        So "not found" may only mean that there was nothing to end, and no reply is a refusal once ECG flows.
        """
        if status == STATUS_NOT_FOUND or self._stamp_ms is not None:
            return
        if status == STATUS_BAD_RATE:
            raise ProtocolError(
                f"the sensor does not offer {self._rate_hz:.0f} Hz. Try --rate 512 or --rate 256."
            )
        if status >= STATUS_FIRST_ERROR:
            raise ProtocolError(
                f"the sensor refused to send ECG (status {status}). Close other apps that use it, "
                "or take its battery out for a moment."
            )
