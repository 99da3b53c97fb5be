"""The project's own protocol, as docs/protocol.md defines it."""

import struct
import zlib
from itertools import groupby

import numpy as np

from firmware_bridge.blocks import Indices
from firmware_bridge.protocols.packet import (
    FULL_SCALE_24,
    RAIL_SHARE,
    Packet,
    ProtocolError,
    from_int24,
    to_int24,
)

SYNC = b"\xfe\xc6"
VERSION = 1
TYPE_DATA = 1
TYPE_START = 2
TYPE_STOP = 3
HEADER = struct.Struct("<2sBBH")  # sync, version, type, payload length
DATA_HEADER = struct.Struct("<IIIHBBBB")  # index, mHz, pV per count, lead-off, leads, flags, run, battery
CRC_BYTES = 4
MAX_PAYLOAD_BYTES = 498  # also the longest that a false sync word can hold up the frames behind it
USUAL_FRAME_BYTES = 244  # one notification at an MTU of 247
SAMPLE_BYTES = 3
MAX_FRAME_LEADS = 16
COUNTER_PERIOD = 2**32
MISSING = -(2**23)
FLAG_REPLAY = 0x01
FLAG_LAST = 0x02
BATTERY_FULL = 100
BATTERY_UNKNOWN = 255
MILLIHERTZ_PER_HZ = 1000
PICOVOLTS_PER_UV = 1_000_000


def encode_frame(kind: int, payload: bytes = b"", version: int = VERSION) -> bytes:
    body = HEADER.pack(SYNC, version, kind, len(payload)) + payload
    return body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")


START = encode_frame(TYPE_START)
STOP = encode_frame(TYPE_STOP)


def encode_data(
    counts: Indices,
    index: int,
    rate_hz: float,
    pv_per_count: int,
    *,
    lead_off_mask: int = 0,
    flags: int = 0,
    run: int = 0,
    battery_percent: int = BATTERY_UNKNOWN,
) -> bytes:
    """One frame of samples × leads."""
    stream = (index % COUNTER_PERIOD, round(rate_hz * MILLIHERTZ_PER_HZ), pv_per_count)
    header = DATA_HEADER.pack(*stream, lead_off_mask, counts.shape[1], flags, run, battery_percent)
    return encode_frame(TYPE_DATA, header + to_int24(counts).tobytes())


class FecgDecoder:
    counter_period = COUNTER_PERIOD
    is_byte_stream = True

    def __init__(self) -> None:
        self.discarded_bytes = 0
        self._buffer = b""

    def feed(self, data: bytes) -> list[Packet]:
        buffer, at, payloads = self._buffer + data, 0, []
        while len(buffer) - at >= HEADER.size:
            sync, version, kind, length = HEADER.unpack_from(buffer, at)
            crc_at = at + HEADER.size + length
            if sync == SYNC and length <= MAX_PAYLOAD_BYTES:
                if len(buffer) < crc_at + CRC_BYTES:
                    break
                crc = int.from_bytes(buffer[crc_at : crc_at + CRC_BYTES], "little")
                if zlib.crc32(buffer[at:crc_at]) == crc:
                    _check_version(version)
                    if kind == TYPE_DATA:
                        payloads.append(buffer[at + HEADER.size : crc_at])
                    at = crc_at + CRC_BYTES
                    continue
            at += 1
            self.discarded_bytes += 1
        self._buffer = buffer[at:]
        return [packet for _, alike in groupby(payloads, _format) for packet in _decode_data(list(alike))]


def _check_version(version: int) -> None:
    if version != VERSION:
        raise ProtocolError(
            f"the board speaks version {version} of the fecg protocol, not {VERSION}. Upgrade fecg-edge."
        )


def _format(payload: bytes) -> tuple[int, int, int]:
    """A frame's rate in mHz, its pV per count and its leads."""
    fields = DATA_HEADER.unpack_from(payload if len(payload) >= DATA_HEADER.size else bytes(DATA_HEADER.size))
    _, millihertz, pv_per_count, _, leads, _, _, _ = fields
    body_bytes = max(0, len(payload) - DATA_HEADER.size)
    if not (1 <= leads <= MAX_FRAME_LEADS and millihertz) or body_bytes % (leads * SAMPLE_BYTES):
        raise ProtocolError(
            f"a frame has a good CRC but declares {leads} leads at {millihertz} mHz in {body_bytes} bytes. "
            "Check the firmware against docs/protocol.md."
        )
    return millihertz, pv_per_count, leads


def _decode_data(payloads: list[bytes]) -> list[Packet]:
    """Frames of one format. They are converted together, as numpy costs by the call and not by the sample."""
    millihertz, pv_per_count, leads = _format(payloads[0])
    body = np.frombuffer(b"".join([payload[DATA_HEADER.size :] for payload in payloads]), np.uint8)
    counts = from_int24(body.reshape(-1, leads, SAMPLE_BYTES))
    # Dividing last gives the very numbers that a file with the same step is read as.
    samples = counts * float(pv_per_count or PICOVOLTS_PER_UV) / PICOVOLTS_PER_UV
    railed = np.abs(counts) >= RAIL_SHARE * FULL_SCALE_24
    if railed.any():  # as is the mark of a missing sample
        missing = counts == MISSING
        samples[missing], railed[missing] = np.nan, False
    packets, stop = [], 0
    for payload in payloads:
        index, _, _, lead_off_mask, _, flags, run, battery = DATA_HEADER.unpack_from(payload)
        start, stop = stop, stop + (len(payload) - DATA_HEADER.size) // (leads * SAMPLE_BYTES)
        packets.append(
            Packet(
                samples[start:stop],
                railed[start:stop],
                rate_hz=millihertz / MILLIHERTZ_PER_HZ,
                counter=index,
                calibrated=pv_per_count > 0,
                lead_off_mask=lead_off_mask,
                run=run,
                battery_percent=battery if battery <= BATTERY_FULL else None,
                replay=bool(flags & FLAG_REPLAY),
                last=bool(flags & FLAG_LAST),
            )
        )
    return packets
