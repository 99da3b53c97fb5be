"""The OpenBCI Cyton's commands and its 33-byte frame, which has a one-byte counter and no checksum."""

import numpy as np

from boards.profile import CYTON_GAINS
from firmware_bridge.protocols.packet import FULL_SCALE_24, RAIL_SHARE, Packet, from_int24

RATE_HZ = 250.0  # fixed by the radio
CHANNELS = 8
FRAME_BYTES = 33
START_BYTE = 0xA0
STOP_BYTES = range(0xC0, 0xC7)  # the low bits say what the auxiliary bytes hold
SAMPLES = slice(2, 2 + 3 * CHANNELS)
COUNTER_PERIOD = 256
REFERENCE_UV = 4_500_000

START = b"b"
STOP = b"s"
RESET = b"v"
DETACH_DAISY = b"c"
END_OF_REPLY = b"$$$"


def uv_per_count(gain: int) -> float:
    return REFERENCE_UV / gain / FULL_SCALE_24


def channel_command(channel: int, gain: int | None) -> bytes:
    """Makes a channel (from 1) bipolar and part of the bias drive; with no gain, powers it down."""
    return (f"x{channel}161000X" if gain is None else f"x{channel}0{CYTON_GAINS.index(gain)}0100X").encode()


class CytonDecoder:
    """Accepts a frame that continues the one before, or else one that the next frame continues.

    Start and stop bytes also occur inside samples, and a damaged counter would move time by a whole wrap.
    """

    counter_period = COUNTER_PERIOD
    is_byte_stream = True

    def __init__(self, gain: int) -> None:
        self.discarded_bytes = 0
        self._uv_per_count = uv_per_count(gain)
        self._buffer = b""
        self._previous = b""

    def feed(self, data: bytes) -> list[Packet]:
        buffer, at = self._buffer + data, 0
        runs: list[list[bytes]] = []
        while len(buffer) - at >= FRAME_BYTES:
            frame = buffer[at : at + FRAME_BYTES]
            following = buffer[at + FRAME_BYTES : at + 2 * FRAME_BYTES]
            if following == frame:  # a repeat confirms nothing
                following = buffer[at + 2 * FRAME_BYTES : at + 3 * FRAME_BYTES]
            continues = _continues(self._previous, frame)
            if not continues and _is_frame(frame) and len(following) < FRAME_BYTES:
                break
            if frame == self._previous:
                at += FRAME_BYTES
            elif continues or _continues(frame, following):
                if not (continues and runs):
                    runs.append([])
                runs[-1].append(frame)
                self._previous = frame
                at += FRAME_BYTES
            else:
                at += 1
                self.discarded_bytes += 1
        self._buffer = buffer[at:]
        return [self._packet(frames) for frames in runs]

    def _packet(self, frames: list[bytes]) -> Packet:
        table = np.frombuffer(b"".join(frames), np.uint8).reshape(-1, FRAME_BYTES)
        counts = from_int24(table[:, SAMPLES].reshape(-1, CHANNELS, 3))
        railed = np.abs(counts) >= RAIL_SHARE * FULL_SCALE_24
        return Packet(counts * self._uv_per_count, railed, RATE_HZ, counter=frames[0][1])


def _is_frame(frame: bytes) -> bool:
    return len(frame) == FRAME_BYTES and frame[0] == START_BYTE and frame[-1] in STOP_BYTES


def _continues(earlier: bytes, later: bytes) -> bool:
    return _is_frame(earlier) and _is_frame(later) and (later[1] - earlier[1]) % COUNTER_PERIOD == 1
