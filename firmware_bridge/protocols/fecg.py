"""The project's own protocol, as docs/protocol.md defines it."""

import struct
import zlib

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
MAX_LEADS = 16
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

    def __init__(self) -> None:
        self.discarded_bytes = 0
        self._buffer = b""

    def feed(self, data: bytes) -> list[Packet]:
        buffer, at, packets = self._buffer + data, 0, []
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
                        packets.append(_decode_data(buffer[at + HEADER.size : crc_at]))
                    at = crc_at + CRC_BYTES
                    continue
            at += 1
            self.discarded_bytes += 1
        self._buffer = buffer[at:]
        return packets


def _check_version(version: int) -> None:
    if version != VERSION:
        raise ProtocolError(
            f"the board speaks version {version} of the fecg protocol, not {VERSION}. Upgrade fecg-edge."
        )


def _decode_data(payload: bytes) -> Packet:
    body = np.frombuffer(payload[DATA_HEADER.size :], np.uint8)
    fields = DATA_HEADER.unpack_from(payload if len(payload) >= DATA_HEADER.size else bytes(DATA_HEADER.size))
    index, millihertz, pv_per_count, lead_off_mask, leads, flags, run, battery = fields
    if not (1 <= leads <= MAX_LEADS and millihertz) or len(body) % (leads * SAMPLE_BYTES):
        raise ProtocolError(
            f"a frame has a good CRC but declares {leads} leads at {millihertz} mHz in {len(body)} bytes. "
            "Check the firmware against docs/protocol.md."
        )
    counts = from_int24(body.reshape(-1, leads, SAMPLE_BYTES))
    missing = counts == MISSING
    # Dividing last gives the very numbers that a file with the same step is read as.
    samples = counts * float(pv_per_count or PICOVOLTS_PER_UV) / PICOVOLTS_PER_UV
    samples[missing] = np.nan
    return Packet(
        samples,
        railed=(np.abs(counts) >= RAIL_SHARE * FULL_SCALE_24) & ~missing,
        rate_hz=millihertz / MILLIHERTZ_PER_HZ,
        counter=index,
        calibrated=pv_per_count > 0,
        lead_off_mask=lead_off_mask,
        run=run,
        battery_percent=battery if battery <= BATTERY_FULL else None,
        replay=bool(flags & FLAG_REPLAY),
        last=bool(flags & FLAG_LAST),
    )
