"""A board, its signal and its faults, moved forward by whoever keeps the time."""

import random

from hil_tests.virtual.devices import Device, FecgDevice
from hil_tests.virtual.faults import Faults, Outages
from hil_tests.virtual.feed import ConverterInput
from hil_tests.virtual.port import Port


class Playback:
    """The signal starts when the board first streams. From then on it runs whether or not anyone listens."""

    def __init__(self, device: Device, feed: ConverterInput, port: Port, faults: Faults) -> None:
        self.time_s = 0.0
        """Of the signal."""
        self.ended = False
        self._device, self._feed, self._port, self._faults = device, feed, port, faults
        self._dice = random.Random(faults.seed)
        self._started = False
        self._plugged = True
        self._converted = 0
        self._present_s: float | None = None
        self._resets_s = sorted(faults.resets_s)
        self._stalls, self._unplugs = Outages(faults.stalls), Outages(faults.unplugs)
        self._burst: list[bytes] = []
        self._burst_due_s = 0.0

    def advance(self, seconds: float) -> None:
        device, port, faults = self._device, self._port, self._faults
        self._present_s = (self._present_s or 0.0) + seconds if port.host_present else None
        out = [reply for command in port.receive() for reply in device.receive(command)]
        out += device.host_present_for(self._present_s)
        if self._started and not self.ended:
            self.time_s += seconds * (1 + faults.drift)
            out += self._convert()
        elif self.ended and device.streaming and isinstance(device, FecgDevice):
            out.append(device.last_frame())
        self._started |= device.streaming
        port.send(out)
        if self._resets_s and self.time_s > self._resets_s[0]:
            del self._resets_s[0]
            device.reset()
            self._present_s = None
        if self._plugged == (out_of_reach := self.time_s in self._unplugs and not self.ended):
            self._plugged = not out_of_reach
            port.unplug() if out_of_reach else port.plug()

    def uneventful_s(self) -> float:
        """How long until a fault next begins or ends."""
        edges_s = [outages.next_edge_s(self.time_s) for outages in (self._stalls, self._unplugs)]
        return (min(*edges_s, *self._resets_s[:1]) - self.time_s) / (1 + self._faults.drift)

    def waits_for_host(self, seconds: float) -> bool:
        """Whether a replay must hold still rather than advance so far, since it would outrun its reader."""
        if not self._plugged:
            return False
        about_to_unplug = self.time_s + 2 * seconds in self._unplugs
        return (
            not self._device.streaming or self._port.backlog or (about_to_unplug and not self._port.drained())
        )

    def _convert(self) -> list[bytes]:
        device, faults = self._device, self._faults
        due = (
            (int(self.time_s * device.rate_hz) - self._converted)
            // device.packet_samples
            * device.packet_samples
        )
        samples, lead_off = self._feed.take(due)
        if len(samples) and device.streaming and self.time_s not in self._stalls:
            for packet in device.packets(samples, lead_off):
                self._burst += faults.spoil(packet, self._dice)
        self._converted += len(samples)
        device.counter += len(samples)
        self.ended = len(samples) < due
        if self.time_s < self._burst_due_s and not self.ended:
            return []
        self._burst_due_s = self.time_s + faults.burst_s
        burst, self._burst = self._burst, []
        return burst
