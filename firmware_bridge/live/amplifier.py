"""Makes a lab's amplifier one more board, so that it gets the same timeline, rate check and reconnection."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ, Floats
from firmware_bridge.links.amplifier import ROW_HEAD, AmplifierLink, ChannelLayout
from firmware_bridge.links.link import Clock, Link, LinkError
from firmware_bridge.live.drivers import Driver
from firmware_bridge.live.rate_meter import RateMeter
from firmware_bridge.live.stamps import StampCounter
from firmware_bridge.protocols.packet import Decoder, Packet
from firmware_bridge.recordings.contents import Channel, UnreadableError
from firmware_bridge.recordings.leads import Kind, kind_of
from firmware_bridge.recordings.selection import select
from firmware_bridge.recordings.units import is_counts, microvolts_per

LONG_PERIOD = 2**48  # for numbers that never wrap
RATE_REMEDY = "Correct the rate that the sender declares, or give the true one with --rate."


class AmplifierDriver(Driver):
    """`rate_hz`, and `unit` or `uv_per_count`, win over what the amplifier says."""

    buffers = True
    rate_remedy = RATE_REMEDY

    def __init__(
        self,
        link: AmplifierLink,
        leads: str | Sequence[int | str] | None,
        rate_hz: float | None,
        uv_per_count: float | None,
        unit: str | None,
    ) -> None:
        super().__init__(link.address, link.profile, leads)
        self._layout = layout = link.layout
        self._rate_hz = rate_hz or layout.rate_hz
        if not MIN_RATE_HZ <= self._rate_hz <= MAX_RATE_HZ:
            stated = f"not {self._rate_hz:g}" if self._rate_hz else "and it states no rate. Give --rate"
            raise FecgError(
                f"{self.name}: a fetal ECG needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples a second, "
                f"{stated}."
            )
        if unit and not (microvolts_per(unit) or is_counts(unit)):
            raise FecgError(f"{self.name}: --unit must be uV, mV, V or counts, not {unit!r}.")
        channels = [
            Channel(label, stated, self._rate_hz, 0, doubt=kind if _is_no_lead(kind) else None)
            for label, stated, kind in zip(layout.labels, layout.units, layout.types, strict=True)
        ]
        try:
            self._columns = select(channels, leads).indices
        except UnreadableError as error:
            raise FecgError(f"{self.name}: {error}") from error
        scales = [uv_per_count or microvolts_per(unit or layout.units[at]) for at in self._columns]
        self._scales = np.array(scales, float) if all(scales) else None

    def choose(self, channels: int) -> dict[int, str]:
        return dict(enumerate(self._layout.labels[column] for column in self._columns))

    def start(self, link: Link, clock: Clock) -> Decoder:
        return RowDecoder(self.name, self._layout, self._rate_hz, self._columns, self._scales)

    def not_heard(self, evidence: bytes, link: Link) -> LinkError:
        return LinkError(f"{self.name}: it is there, but sends no samples. Start its acquisition.")


def _is_no_lead(channel_type: str) -> bool:
    return channel_type.casefold() == "stim" or kind_of(channel_type) == Kind.OTHER


class RowDecoder:
    """Turns an `AmplifierLink`'s rows into packets of the chosen leads, a new one after each loss."""

    is_byte_stream = True
    discarded_bytes = 0

    def __init__(
        self, name: str, layout: ChannelLayout, rate_hz: float, columns: list[int], scales: Floats | None
    ) -> None:
        self.counter_period = layout.counter_period or LONG_PERIOD
        self._name, self._layout, self._rate_hz = name, layout, rate_hz
        self._columns, self._scales = ROW_HEAD + np.array(columns), scales
        self._waiting: Floats = np.empty((0, ROW_HEAD + len(layout.labels)))
        self._counter = None if layout.counter_period else StampCounter(rate_hz)
        self._meter: RateMeter | None = RateMeter(rate_hz) if self._counter else None
        self._received = 0

    def feed(self, data: bytes) -> list[Packet]:
        rows = np.vstack([self._waiting, np.frombuffer(data).reshape(-1, self._waiting.shape[1])])
        numbers = self._counter.number(rows[:, 0]) if self._counter else rows[:, 0].astype(np.int64)
        rows, self._waiting = rows[: len(numbers)], rows[len(numbers) :]
        if not len(rows):
            return []
        samples = rows[:, self._columns] * (1 if self._scales is None else self._scales)
        samples[~np.isfinite(samples) | self._too_slow(rows[:, 0])] = np.nan
        railed = np.abs(samples) > self._layout.rail_uv
        breaks = np.flatnonzero(np.diff(numbers) % self.counter_period != 1) + 1
        return [
            Packet(
                samples[start:stop],
                railed[start:stop],
                self._rate_hz,
                int(numbers[start]),
                calibrated=self._scales is not None,
                taken_at=float(rows[stop - 1, 1]),
            )
            for start, stop in pairwise([0, *breaks, len(rows)])
        ]

    def _too_slow(self, stamps: Floats) -> bool:
        """A sender that is slower than it declares can seem to keep time, and to lose samples between chunks.

        So a connection must first show that the samples which do arrive keep up with their own stamps.
        """
        self._received += len(stamps)
        if (meter := self._meter) is None:
            return False
        meter.note(self._received, float(stamps[-1]))
        slow = meter.doubtful and (meter.measured_hz or 0) < self._rate_hz
        if slow and meter.sure:
            raise FecgError(
                f"{self._name}: by its stamps it sends about {meter.measured_hz:.0f} samples a second, not "
                f"{self._rate_hz:g}, so every heart rate would be wrong. {RATE_REMEDY}"
            )
        self._meter = None if meter.sure else meter
        return slow
