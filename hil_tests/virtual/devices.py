"""The board's side of each protocol: the commands that it obeys and the packets that it sends."""

import re
from abc import ABC, abstractmethod

import numpy as np

from boards.profile import CYTON_GAINS, MOVESENSE_RATES_HZ, Profile
from firmware_bridge.blocks import Flags, Floats, Indices, StreamInfo
from firmware_bridge.protocols import cyton, fecg, movesense
from firmware_bridge.protocols.packet import FULL_SCALE_24, to_int24

BATTERY_PERCENT = 87


class Device(ABC):
    max_leads = fecg.MAX_FRAME_LEADS
    packet_samples = 1
    keeps_missing = False
    """Whether the protocol can mark a sample as missing."""
    is_byte_stream = True
    """Otherwise a packet is one notification, and a small MTU cuts it short."""

    def __init__(self, profile: Profile, info: StreamInfo) -> None:
        self.rate_hz = profile.rate_hz or info.rate_hz
        self.streaming = False
        self.counter = 0
        """Samples converted since the last restart, sent or not."""
        self._profile, self._info = profile, info

    @abstractmethod
    def receive(self, data: bytes) -> list[bytes]:
        """Obeys the host, and returns the replies."""

    @abstractmethod
    def packets(self, samples_uv: Floats, lead_off: Flags) -> list[bytes]:
        """Encodes samples, of which the first is number `counter`."""

    def host_present_for(self, seconds: float | None) -> list[bytes]:
        """Is told for how long the host has held the link, or None; returns any start-up text."""
        if seconds is None:
            self.streaming = False
        return []

    def reset(self) -> None:
        self.streaming, self.counter = False, 0


def _counts(samples_uv: Floats, uv_per_count: Floats | float) -> Indices:
    return np.clip(np.rint(np.nan_to_num(samples_uv) / uv_per_count), -FULL_SCALE_24, FULL_SCALE_24).astype(
        int
    )


class FecgDevice(Device):
    PV_PER_COUNT = 100_000  # 0.1 µV, of which the steps of the Challenge's records are multiples
    FRAME_SAMPLE_BYTES = fecg.USUAL_FRAME_BYTES - fecg.HEADER.size - fecg.DATA_HEADER.size - fecg.CRC_BYTES
    LONGEST_FRAME_S = 0.04

    keeps_missing = True

    def __init__(self, profile: Profile, info: StreamInfo) -> None:
        super().__init__(profile, info)
        fitting = self.FRAME_SAMPLE_BYTES // (fecg.SAMPLE_BYTES * info.leads)
        self.packet_samples = max(1, min(fitting, int(self.LONGEST_FRAME_S * self.rate_hz)))
        self.replay = False
        self._run = 0
        self._heard = b""

    def receive(self, data: bytes) -> list[bytes]:
        heard = self._heard + data
        if (start := heard.rfind(fecg.START)) != (stop := heard.rfind(fecg.STOP)):
            self.streaming = start > stop
        self._heard = heard[1 - len(fecg.START) :]
        return []

    def packets(self, samples_uv: Floats, lead_off: Flags) -> list[bytes]:
        step_uv = self.PV_PER_COUNT / fecg.PICOVOLTS_PER_UV if self._info.calibrated else 1.0
        counts = np.where(np.isnan(samples_uv), fecg.MISSING, _counts(samples_uv, step_uv))
        starts = range(0, len(counts), self.packet_samples)
        masks = np.bitwise_or.reduceat(lead_off @ (1 << np.arange(self._info.leads)), starts)
        return [
            self._frame(counts[at : at + self.packet_samples], at, int(mask), 0)
            for at, mask in zip(starts, masks, strict=True)
        ]

    def last_frame(self) -> bytes:
        return self._frame(np.empty((0, self._info.leads), int), 0, 0, fecg.FLAG_LAST)

    def _frame(self, counts: Indices, offset: int, lead_off_mask: int, flags: int) -> bytes:
        return fecg.encode_data(
            counts,
            self.counter + offset,
            self.rate_hz,
            self.PV_PER_COUNT if self._info.calibrated else 0,
            lead_off_mask=lead_off_mask,
            flags=flags | (fecg.FLAG_REPLAY if self.replay else 0),
            run=self._run,
            battery_percent=BATTERY_PERCENT,
        )

    def reset(self) -> None:
        super().reset()
        self._run = (self._run + 1) % 256


class CytonDevice(Device):
    FACTORY_GAIN = 24
    BANNER = b"OpenBCI V3 8-16 channel\r\nOn Board ADS1299 Device ID: 0x3E\r\n%bFirmware: v3.1.2\r\n$$$"
    NO_BOARD = b"Failure: Communications timeout - Device failed to poll Host$$$"
    SETTINGS = re.compile(rb"x([1-8])([01])([0-6])[0-7][01]{3}X")
    SETTINGS_BYTES = 9

    max_leads = cyton.CHANNELS

    def __init__(self, profile: Profile, info: StreamInfo) -> None:
        super().__init__(profile, info)
        self.rate_hz = cyton.RATE_HZ
        self.switched_on = True
        self.daisy = False
        self.stop_byte = cyton.STOP_BYTES[0]
        self.commands: list[bytes] = []
        self._heard = b""
        self._set_defaults()

    def _set_defaults(self) -> None:
        self.gains = np.full(cyton.CHANNELS, self.FACTORY_GAIN)
        self.powered = np.ones(cyton.CHANNELS, bool)

    def host_present_for(self, seconds: float | None) -> list[bytes]:
        return []  # it is at the far end of a radio, and streams on regardless

    def receive(self, data: bytes) -> list[bytes]:
        self._heard += data
        replies = []
        while len(self._heard) >= (size := self.SETTINGS_BYTES if self._heard.startswith(b"x") else 1):
            command, self._heard = self._heard[:size], self._heard[size:]
            self.commands = [*self.commands[-100:], command]
            replies.append(self._obey(command) if self.switched_on else self.NO_BOARD)
        return list(filter(None, replies))

    def _obey(self, command: bytes) -> bytes:
        if command == cyton.RESET:
            self.reset()
            return self.BANNER % (b"On Daisy ADS1299 Device ID: 0x3E\r\n" if self.daisy else b"")
        if command == cyton.STOP:
            was_streaming, self.streaming = self.streaming, False
            return b"A" + bytes(12) if was_streaming else b""  # the real one leaves half a radio packet
        if command == cyton.START:
            self.streaming, self.counter = True, 0
            return b""
        if command == cyton.DETACH_DAISY:
            return b"daisy removed$$$" if self.daisy else b""
        if command == b"d":
            self._set_defaults()
            reply = b"updating channel settings to default$$$"
        elif settings := self.SETTINGS.fullmatch(command):
            channel = int(settings[1]) - 1
            self.powered[channel], self.gains[channel] = settings[2] == b"0", CYTON_GAINS[int(settings[3])]
            reply = b"Success: Channel set for %b$$$" % settings[1]
        else:
            return b"Failure: Err: 9th char not X$$$" if len(command) > 1 else b""
        self.counter = 0
        return b"" if self.streaming else reply

    def packets(self, samples_uv: Floats, lead_off: Flags) -> list[bytes]:
        leads = samples_uv.shape[1]
        counts = np.full((len(samples_uv), cyton.CHANNELS), -FULL_SCALE_24 - 1)  # an open input rails
        wired = _counts(samples_uv, cyton.uv_per_count(1) / self.gains[:leads])
        counts[:, :leads] = np.where(lead_off, counts[:, :leads], wired)
        frames = np.zeros((len(counts), cyton.FRAME_BYTES), np.uint8)
        frames[:, 0], frames[:, -1] = cyton.START_BYTE, self.stop_byte
        frames[:, 1] = (self.counter + np.arange(len(counts))) % cyton.COUNTER_PERIOD
        frames[:, cyton.SAMPLES] = to_int24(counts * self.powered).reshape(len(counts), -1)
        return [frame.tobytes() for frame in frames]

    def reset(self) -> None:
        super().reset()
        self._set_defaults()


class MovesenseDevice(Device):
    max_leads = 1
    packet_samples = movesense.PACKET_SAMPLES
    is_byte_stream = False

    def __init__(self, profile: Profile, info: StreamInfo) -> None:
        super().__init__(profile, info)
        self.answers = True
        """Old firmware does not."""
        self.answers_late = False
        """Whether UNSUBSCRIBE is answered only after the next command."""
        self.boot_ms = movesense.STAMP_PERIOD_MS - 20_000  # so that every run crosses the wrap
        self._reference = 0
        self._late: list[bytes] = []

    def receive(self, data: bytes) -> list[bytes]:
        if len(data) < 2:
            return []
        status = 200
        if data[0] == movesense.COMMAND_UNSUBSCRIBE:
            if self.streaming and data[1] == self._reference:
                self.streaming = False
            else:
                status = movesense.STATUS_NOT_FOUND  # whether stock firmware says so is not known
        elif data[0] == movesense.COMMAND_SUBSCRIBE:
            if self.rate_hz in MOVESENSE_RATES_HZ and data[2:] == b"/Meas/ECG/%d" % self.rate_hz:
                self.streaming, self._reference = True, data[1]
            else:
                status = movesense.STATUS_BAD_RATE
        replies = [bytes([movesense.TYPE_REPLY, data[1]]) + status.to_bytes(2, "little"), *self._late]
        self._late = replies if self.answers_late and data[0] == movesense.COMMAND_UNSUBSCRIBE else []
        return replies if self.answers and not self._late else []

    def packets(self, samples_uv: Floats, lead_off: Flags) -> list[bytes]:
        limit_uv = movesense.FULL_SCALE_UV
        signal_uv = np.where(lead_off, limit_uv, np.clip(samples_uv, -limit_uv, limit_uv))
        counts = _counts(signal_uv, movesense.UV_PER_COUNT).astype("<i4")
        packets = []
        for at in range(0, len(counts) - self.packet_samples + 1, self.packet_samples):
            stamp_ms = (
                self.boot_ms + int((self.counter + at) * 1000 / self.rate_hz)
            ) % movesense.STAMP_PERIOD_MS
            header = movesense.HEADER.pack(movesense.TYPE_DATA, self._reference, stamp_ms)
            packets.append(header + counts[at : at + self.packet_samples].tobytes())
        return packets

    def reset(self) -> None:
        super().reset()
        self.boot_ms = 0


class LinesDevice(Device):
    """Like an Arduino, it restarts when the port is opened. With no scale in the profile it prints µV."""

    BOOT_S = 1.0

    def host_present_for(self, seconds: float | None) -> list[bytes]:
        was_streaming, self.streaming = self.streaming, seconds is not None and seconds >= self.BOOT_S
        if was_streaming or not self.streaming:
            return []
        self.counter = 0
        return [b"ECG ready\r\n"]

    def receive(self, data: bytes) -> list[bytes]:
        return []

    def packets(self, samples_uv: Floats, lead_off: Flags) -> list[bytes]:
        profile = self._profile
        values = np.rint(samples_uv / profile.uv_per_count) if profile.uv_per_count else samples_uv.round(1)
        if profile.rails:
            values = np.clip(values + sum(profile.rails) // 2, *profile.rails)
            values[lead_off] = profile.rails[1]
        if profile.counter_period:
            values = np.column_stack(
                [(self.counter + np.arange(len(values))) % profile.counter_period, values]
            )
        line = b",".join([b"%.10g"] * values.shape[1]) + b"\r\n"
        return [line % tuple(row) for row in values.tolist()]


DEVICES: dict[str, type[Device]] = {
    "fecg": FecgDevice,
    "cyton": CytonDevice,
    "movesense": MovesenseDevice,
    "lines": LinesDevice,
}
