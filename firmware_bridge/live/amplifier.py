"""Makes a lab's amplifier one more board, so that it gets the same timeline, rate check and reconnection."""

from itertools import pairwise

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ, Floats
from firmware_bridge.links.amplifier import ROW_HEAD, AmplifierLink
from firmware_bridge.links.link import Clock, Link, LinkError
from firmware_bridge.live.drivers import Driver
from firmware_bridge.live.rate_meter import RateMeter
from firmware_bridge.live.stamps import StampCounter
from firmware_bridge.protocols.packet import Decoder, Packet
from firmware_bridge.recordings.contents import UnreadableError
from firmware_bridge.recordings.leads import LeadChoice
from firmware_bridge.recordings.selection import select
from firmware_bridge.recordings.units import is_counts, microvolts_per

LONG_PERIOD = 2**48  # for numbers that never wrap


class AmplifierDriver(Driver):
    """Is also its own decoder, from the link's rows to packets of the chosen leads.

    `rate_hz`, and `unit` or `uv` for a count, win over what the amplifier says.
    """

    buffers = is_byte_stream = True
    discarded_bytes = 0
    rate_remedy = "Correct the rate that the sender declares, or give the true one with --rate."

    def __init__(
        self,
        link: AmplifierLink,
        leads: LeadChoice,
        rate_hz: float | None,
        uv: float | None,
        unit: str | None,
    ) -> None:
        super().__init__(link.address, link.profile, leads)
        self._rate_hz = rate_hz = rate_hz or link.channels[0].rate_hz or 0.0
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            needed = f"a fetal ECG needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples a second, not {rate_hz:g}"
            raise FecgError(f"{self.name}: {needed if rate_hz else 'it states no rate. Give --rate'}.")
        if unit and not (microvolts_per(unit) or is_counts(unit)):
            raise FecgError(f"{self.name}: --unit must be uV, mV, V or counts, not {unit!r}.")
        try:
            columns = select(link.channels, leads).indices
        except UnreadableError as error:
            raise FecgError(f"{self.name}: {error}") from error
        self._chosen, self._columns = [link.channels[at] for at in columns], ROW_HEAD + np.array(columns)
        scales = [uv or microvolts_per(unit or channel.unit) for channel in self._chosen]
        self._scales = np.array(scales, float) if all(scales) else None
        self.counter_period, self._rail_uv = link.counter_period or LONG_PERIOD, link.rail_uv
        self._waiting: Floats = np.empty((0, ROW_HEAD + len(link.channels)))
        self._counter = None if link.counter_period else StampCounter(rate_hz)
        self._meter = RateMeter(rate_hz)
        self._received = 0

    def choose(self, channels: int) -> dict[int, str]:
        return dict(enumerate(channel.label for channel in self._chosen))

    def start(self, link: Link, clock: Clock) -> Decoder:
        return self

    def not_heard(self, evidence: bytes, link: Link) -> LinkError:
        return LinkError(f"{self.name}: it is there, but sends no samples. Start its acquisition.")

    def feed(self, data: bytes) -> list[Packet]:
        rows = np.vstack([self._waiting, np.frombuffer(data).reshape(-1, self._waiting.shape[1])])
        numbers = self._counter.number(rows[:, 0]) if self._counter else rows[:, 0].astype(np.int64)
        rows, self._waiting = rows[: len(numbers)], rows[len(numbers) :]
        if not len(rows):
            return []
        samples = rows[:, self._columns] * (1 if self._scales is None else self._scales)
        samples[~np.isfinite(samples) | self._too_slow(rows[:, 0])] = np.nan
        railed = np.abs(samples) > self._rail_uv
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
        if not self._counter or (meter := self._meter).sure:
            return False
        meter.note(self._received, float(stamps[-1]))
        slow = meter.doubtful and (meter.measured_hz or 0) < self._rate_hz
        if slow and meter.sure:
            raise FecgError(
                f"{self.name}: by its stamps it sends about {meter.measured_hz:.0f} samples a second, not "
                f"{self._rate_hz:g}, so every heart rate would be wrong. {self.rate_remedy}"
            )
        return slow
