"""A Lab Streaming Layer stream, through pylsl."""

import time
from typing import Any

from boards.errors import FecgError
from firmware_bridge.blocks import Floats
from firmware_bridge.links.amplifier import AmplifierLink, ChannelLayout, import_extra
from firmware_bridge.links.link import LinkError

RESOLVE_S = 1.0  # for every sender to answer, so that two of one name are noticed
TIMEOUT_S = 5.0
BUFFER_S = 30
MOST_READ_S = 4.0  # of signal in one read
# MNE-LSL writes a unit as its power of ten. Its "0" is also its default for any channel, so says nothing.
_POWERS = {"-3": "mV", "-6": "uV", "-9": "nV"}


def load_pylsl() -> Any:
    return import_extra("pylsl", "lsl")


def lsl_clock_lead_s() -> float:
    """How far LSL's clock is ahead of `time.monotonic`. Being held up between the readings only lowers it."""
    local_clock = load_pylsl().local_clock
    return float(max(local_clock() - time.monotonic() for _ in range(3)))


class LslLink(AmplifierLink):
    """Finds its stream by name or by source id. After that it accepts only a stream from the same host."""

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self._pylsl = load_pylsl()
        self._host: str | None = None
        self._inlet: Any = None

    def open(self) -> None:
        found = self._find()
        if found.channel_format() == self._pylsl.cf_string:
            raise FecgError(f"{self.address}: this stream holds text, not a signal.")
        try:
            # liblsl's own recovery would hide a restart, and needs a source id that outlives it.
            self._inlet = self._pylsl.StreamInlet(found, BUFFER_S, recover=False, as_numpy=True)
            layout = _layout(self._inlet.info(TIMEOUT_S))
            self._inlet.time_correction(TIMEOUT_S)  # only the first takes time
            self._inlet.open_stream(TIMEOUT_S)
        except RuntimeError as error:
            raise LinkError(f"{self.address}: cannot connect ({error}) Check the firewalls.") from error
        if self._host is not None and layout != self.layout:
            raise FecgError(
                f"{self.address}: the stream is back with other channels or rate. Start a new run."
            )
        self.layout, self._host = layout, found.hostname()

    def _find(self) -> Any:
        wanted = self.address.partition(":")[2]
        found = [
            stream
            for stream in self._pylsl.resolve_streams(RESOLVE_S)
            if wanted and wanted in (stream.name(), stream.source_id())
            if self._host in (None, stream.hostname())
        ]
        if not found:
            raise LinkError(
                f"{self.address}: no such stream. Start its sender; `fecg scan --lsl` lists them."
            )
        if len(found) > 1:  # the other may be another woman's
            ids = ", ".join(sorted(repr(stream.source_id()) for stream in found))
            raise LinkError(f"{self.address}: several streams have this name. Use a source id: {ids}.")
        return found[0]

    def pull(self) -> tuple[Floats, Floats, Floats]:
        try:
            most = max(1024, round(MOST_READ_S * self.layout.rate_hz))
            samples, stamps = self._inlet.pull_chunk(max_samples=most)
            offset_s = self._inlet.time_correction(TIMEOUT_S) - lsl_clock_lead_s()
        except RuntimeError as error:
            raise LinkError(f"{self.address}: the sender has gone.") from error
        return stamps, stamps + offset_s, samples

    def close(self) -> None:
        self._inlet = None  # pylsl disconnects when the inlet is dropped


def _layout(info: Any) -> ChannelLayout:
    count = info.channel_count()

    def each(key: str) -> list[str]:
        values, channel = [], info.desc().child("channels").child("channel")
        while not channel.empty():
            values.append(channel.child_value(key).strip())
            channel = channel.next_sibling("channel")
        if values and len(values) != count:  # a chest lead might then pass for an abdominal one
            raise FecgError(f"lsl:{info.name()}: it describes {len(values)} channels but sends {count}.")
        return values or [""] * count

    labels = tuple(label or f"ch{number}" for number, label in enumerate(each("label"), 1))
    units = tuple(_POWERS.get(unit, unit) for unit in each("unit"))
    return ChannelLayout(info.nominal_srate(), labels, units, tuple(each("type")))
