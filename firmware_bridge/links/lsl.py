"""A Lab Streaming Layer stream, through pylsl."""

import time
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from boards.errors import FecgError
from firmware_bridge.blocks import Floats
from firmware_bridge.links.amplifier import AmplifierLink, import_extra
from firmware_bridge.links.link import LinkError
from firmware_bridge.recordings.contents import Channel
from firmware_bridge.recordings.leads import Kind, kind_of

RESOLVE_S = 1.0  # for every sender to answer, so that two of one name are noticed
TIMEOUT_S = 5.0
BUFFER_S = 30
MOST_READ = 16_384  # samples in one read: half a second of the fastest amplifier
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
            channels = tuple(_channels(self._inlet.info(TIMEOUT_S)))
            self._inlet.time_correction(TIMEOUT_S)  # only the first takes time
            self._inlet.open_stream(TIMEOUT_S)
        except (RuntimeError, ElementTree.ParseError, UnicodeDecodeError) as error:
            raise LinkError(f"{self.address}: cannot connect ({error}) Check the firewalls.") from error
        if len(channels) != found.channel_count():  # a chest lead might then pass for an abdominal one
            raise FecgError(
                f"{self.address}: it describes {len(channels)} of {found.channel_count()} channels."
            )
        if self.channels not in ((), channels):
            raise FecgError(f"{self.address}: it is back with other channels or rate. Start a new run.")
        self.channels, self._host = channels, found.hostname()

    def _find(self) -> Any:
        wanted = self.address.partition(":")[2]
        found = [
            stream
            for stream in self._pylsl.resolve_streams(RESOLVE_S)
            if wanted and wanted in (stream.name(), stream.source_id())
            if self._host in (None, stream.hostname())
        ]
        if not found:
            raise LinkError(f"{self.address}: no such stream. Start its sender; see `fecg scan --lsl`.")
        if len(found) > 1:  # the other may be another woman's
            ids = ", ".join(sorted(repr(stream.source_id()) for stream in found))
            raise LinkError(f"{self.address}: several streams have this name. Use a source id: {ids}.")
        return found[0]

    def pull(self) -> tuple[Floats, Floats, Floats]:
        try:
            samples, stamps = self._inlet.pull_chunk(max_samples=MOST_READ)
            offset_s = self._inlet.time_correction(TIMEOUT_S) - lsl_clock_lead_s()
        except RuntimeError as error:
            raise LinkError(f"{self.address}: the sender has gone.") from error
        return stamps, stamps + offset_s, samples

    def close(self) -> None:
        self._inlet = None  # pylsl disconnects when the inlet is dropped


def _channels(info: Any) -> Iterator[Channel]:
    entries = ElementTree.fromstring(info.as_xml()).findall("desc/channels/channel")
    for number, entry in enumerate(entries or [ElementTree.Element("channel")] * info.channel_count(), 1):
        label, unit, kind = (entry.findtext(key, "").strip() for key in ("label", "unit", "type"))
        doubt = kind if kind.casefold() == "stim" or kind_of(kind) == Kind.OTHER else None
        yield Channel(label or f"ch{number}", _POWERS.get(unit, unit), info.nominal_srate(), 0, doubt=doubt)
