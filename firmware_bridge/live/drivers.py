"""What to say to each kind of board to make it stream. The set-up is repeated on every connection."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from boards.errors import FecgError
from boards.profile import MOVESENSE_RATES_HZ, Profile
from firmware_bridge.links.link import POLL_S, Clock, Link, LinkError
from firmware_bridge.protocols import cyton, fecg, movesense
from firmware_bridge.protocols.lines import LINES_TO_LEARN, LinesDecoder, why_unread
from firmware_bridge.protocols.packet import Decoder
from firmware_bridge.protocols.recognise import recognise
from firmware_bridge.recordings.leads import choose_leads

EVIDENCE_BYTES = 4096  # enough to recognise any protocol


class Driver(ABC):
    takes_scale = False
    sleeps = False
    """Whether the board has no switch, and saves its battery only when it is left unconnected."""
    buffers = False
    """Whether the board may keep its samples while the link stalls, and send them late."""
    packet_bytes = 0
    reminder = b""
    """Sent again and again during a silence, in case the board has just booted."""
    farewell = b""
    rail_remedy = "Press the electrode to the skin, or lower the amplifier's gain."
    rate_remedy = "Correct the rate that the firmware declares."

    def __init__(self, name: str, profile: Profile, leads: str | Sequence[int | str] | None) -> None:
        self.name, self.profile, self._leads = name, profile, leads

    @abstractmethod
    def start(self, link: Link, clock: Clock) -> Decoder: ...

    def choose(self, channels: int) -> dict[int, str]:
        """The labels of the leads in use, by their column."""
        labels = self.profile.labels or self._own_labels(channels)
        if len(labels) != channels:
            raise FecgError(
                f"{self.name}: the board sends {channels} leads but the profile {self.profile.name} "
                f"labels {len(labels)}. Correct its labels."
            )
        try:
            return {int(column): labels[column] for column in choose_leads(labels, self._leads)}
        except FecgError as error:
            raise FecgError(f"{self.name}: {error}") from error

    def _own_labels(self, channels: int) -> tuple[str, ...]:
        return tuple(f"ch{channel + 1}" for channel in range(channels))

    def not_heard(self, evidence: bytes, link: Link) -> LinkError:
        """Explains why these bytes held no samples."""
        board, protocol = self.profile.name, recognise(evidence)
        if protocol and protocol != self.profile.protocol:
            options = "--board lines --rate HZ" if protocol == "lines" else f"--board {protocol}"
            return LinkError(f"{self.name}: wrong board: this is not a {board} board. Use {options}.")
        if fault := link.diagnose(self.packet_bytes):
            return LinkError(f"{self.name}: no whole packet arrives. {fault}")
        if evidence:
            return LinkError(
                f"{self.name}: bytes arrive, but not those of a {board} board. "
                "Check --board, and the baud rate in its profile."
            )
        return LinkError(
            f"{self.name}: no answer from a {board} board. Switch it on and check its battery, "
            "or name another with --board (`fecg boards` lists them)."
        )


class FecgDriver(Driver):
    buffers = True
    packet_bytes = fecg.USUAL_FRAME_BYTES
    reminder = fecg.START
    farewell = fecg.STOP

    def start(self, link: Link, clock: Clock) -> Decoder:
        link.write(fecg.START)
        return fecg.FecgDecoder()


class MovesenseDriver(Driver):
    sleeps = True
    packet_bytes = movesense.PACKET_BYTES
    farewell = movesense.UNSUBSCRIBE
    rail_remedy = "Moisten the electrodes and tighten the strap."
    rate_remedy = "Restart the sensor, or try another --rate."

    def start(self, link: Link, clock: Clock) -> Decoder:
        rate_hz = self.profile.rate_hz
        if rate_hz is None or rate_hz not in MOVESENSE_RATES_HZ:
            raise FecgError(f"{self.name}: --rate must be one of {MOVESENSE_RATES_HZ} for a Movesense.")
        # A link left open by a crash still has its subscription. Old firmware answers neither command.
        link.write(movesense.UNSUBSCRIBE)
        link.read()
        link.write(movesense.subscribe(rate_hz))
        return movesense.MovesenseDecoder(rate_hz)

    def not_heard(self, evidence: bytes, link: Link) -> LinkError:
        if evidence.endswith(movesense.NOT_FOUND_REPLY):
            return LinkError(
                f"{self.name}: the sensor sends no ECG (status {movesense.STATUS_NOT_FOUND}). "
                "Check that its model and its firmware offer ECG."
            )
        return super().not_heard(evidence, link)


class LinesDriver(Driver):
    takes_scale = True
    rate_remedy = "Correct --rate, and check that the baud rate can carry the lines."

    def start(self, link: Link, clock: Clock) -> Decoder:
        profile = self.profile
        if profile.rate_hz is None:
            raise FecgError(f"{self.name}: lines of numbers do not say how fast they come. Give --rate HZ.")
        self._decoder = LinesDecoder(
            profile.rate_hz, profile.uv_per_count, profile.rails, profile.counter_period, LINES_TO_LEARN
        )
        return self._decoder

    def _own_labels(self, channels: int) -> tuple[str, ...]:
        return self._decoder.labels

    def not_heard(self, evidence: bytes, link: Link) -> LinkError:
        if recognise(evidence) in (None, "lines") and (cause := why_unread(evidence)):
            return LinkError(f"{self.name}: {cause}")
        return super().not_heard(evidence, link)


class CytonDriver(Driver):
    """Configures only while the board is stopped: a command during streaming restarts its counter."""

    QUIET_S = 0.3
    REPLY_TIMEOUT_S = 3.0  # a reset alone takes half a second

    farewell = cyton.STOP
    rail_remedy = "Press the electrode to the skin, or lower `gain` in a copy of the board's profile."
    rate_remedy = "Take off the Daisy module, if there is one, and restart the board."

    def start(self, link: Link, clock: Clock) -> Decoder:
        gain, used = self.profile.gain, self.choose(cyton.CHANNELS)
        assert gain is not None
        link.write(cyton.STOP)
        self._drain(link, clock)
        banner = self._ask(link, clock, cyton.RESET)
        if b"OpenBCI" not in banner:
            raise self.not_heard(banner, link)
        if b"On Daisy" in banner:  # with it, each channel comes at half the rate
            self._ask(link, clock, cyton.DETACH_DAISY)
        for channel in range(1, cyton.CHANNELS + 1):
            command = cyton.channel_command(channel, gain if channel - 1 in used else None)
            if b"Success" not in (reply := self._ask(link, clock, command)):
                raise LinkError(
                    f"{self.name}: the Cyton did not accept the settings of channel {channel} "
                    f"(it said {reply[:60].decode('ascii', 'replace')!r}). "
                    "Restart it, or update its firmware."
                )
        link.write(cyton.START)
        return cyton.CytonDecoder(gain)

    def _drain(self, link: Link, clock: Clock) -> None:
        deadline = clock.now() + self.REPLY_TIMEOUT_S
        clock.sleep(self.QUIET_S)
        while link.read() and clock.now() < deadline:
            clock.sleep(self.QUIET_S)

    def _ask(self, link: Link, clock: Clock, command: bytes) -> bytes:
        link.write(command)
        reply, deadline = b"", clock.now() + self.REPLY_TIMEOUT_S
        while cyton.END_OF_REPLY not in reply and clock.now() < deadline:
            clock.sleep(POLL_S)
            reply = b"".join([reply, *link.read()])[-EVIDENCE_BYTES:]
        if b"Communications timeout" in reply:
            raise LinkError(
                f"{self.name}: the dongle answers but the Cyton is off or out of range. "
                "Set the board's switch to PC and check its battery."
            )
        return reply


DRIVERS: dict[str, type[Driver]] = {
    "fecg": FecgDriver,
    "cyton": CytonDriver,
    "movesense": MovesenseDriver,
    "lines": LinesDriver,
}
