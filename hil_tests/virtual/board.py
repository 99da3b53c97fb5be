"""A virtual board, and the three ways in which it can keep time."""

import math
import shlex
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from boards.errors import FecgError
from boards.profile import DEFAULT_BOARD, load_profile
from firmware_bridge.blocks import Source
from firmware_bridge.live import LiveSource, open_board
from hil_tests.virtual.bus import VARIABLE
from hil_tests.virtual.devices import DEVICES, FecgDevice
from hil_tests.virtual.faults import Faults
from hil_tests.virtual.feed import ConverterInput
from hil_tests.virtual.playback import Playback
from hil_tests.virtual.port import Port
from hil_tests.virtual.pty_port import PtyPort
from hil_tests.virtual.wire_port import WirePort

TICK_S = 0.02
LONGEST_STEP_S = 0.05  # of a stepped board: how exactly a fault begins and ends, whatever the host does
REPLAY_STEP_S = 0.25  # of signal
STRIDE_S = 2.0  # the same at infinite speed, away from any fault: a step costs much the same at any length
REPLAY_WAIT_S = 0.005
LINGER_S = 5.0  # after the end, for the host to hang up
NO_FAULTS = Faults()


class VirtualBoard:
    """Plays a source as a board. Use it in a `with` block, and give `port` to `fecg monitor`, or call `open`.

    By default it runs in real time. There are two ways to go faster without tripping the host's rate check:

    - `speed` above 1, up to infinity, for the fecg protocol. The frames say that they are a replay, and the
      board waits for its reader, which may be another process.
    - `stepped`, for any board. The board is the host's clock: time passes only while the source from `open`
      sleeps. Timeouts and the rate check all work, and a run is the same on any machine under any load.

    Args:
        source: What to play: a recording or a simulated wearer.
        board: A profile's name or file.
        ble: Use BLE for a board that has both links.
        faults: What goes wrong on the link.
        loop: Start again at the end.
        link: A fixed name for the port.
        wire: Two real serial ports that are joined: the board plays out of the first, into the second.

    Example:
        with VirtualBoard(Wearer(), "fecg", faults=Faults(loss=0.01), stepped=True) as board:
            samples = sum(len(block.samples) for block in board.open())
    """

    def __init__(
        self,
        source: Source,
        board: str | Path = DEFAULT_BOARD,
        *,
        ble: bool = False,
        faults: Faults = NO_FAULTS,
        speed: float = 1.0,
        stepped: bool = False,
        loop: bool = False,
        link: Path | None = None,
        wire: tuple[str, str] | None = None,
    ) -> None:
        self.profile = profile = load_profile(board)
        kind = DEVICES[profile.protocol]
        self.info = info = replace(source.info, labels=source.info.labels[: kind.max_leads])
        """The source's first leads, as many as the board has."""
        self.device = device = kind(profile, info)
        self._ble = ble or profile.serial is None
        if self._ble and profile.ble is None:
            raise FecgError(f"a {profile.name} board has no BLE link. Leave out --ble.")
        if not speed > 0:
            raise FecgError(f"the speed must be above zero, not {speed:g}.")
        if isinstance(device, FecgDevice):
            device.replay = speed != 1
        elif speed != 1:
            raise FecgError(
                f"a {profile.name} board cannot mark a replay, so it runs in real time. Leave out --speed."
            )
        self._board, self._faults, self._link, self._wire = board, faults, link, wire
        self._speed, self._stepped = speed, stepped
        self._feed = ConverterInput(
            source, device.rate_hz, info.leads, loop=loop, keep_missing=device.keeps_missing
        )
        self._now_s = 0.0
        self._sources: list[LiveSource] = []
        self._stopping = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="virtual board", daemon=True)

    def __enter__(self) -> Self:
        self.far_end = self._new_port()
        self.far_end.plug()
        self._playback = Playback(self.device, self._feed, self.far_end, self._faults)
        if not self._stepped:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        for source in self._sources:
            source.close()
        self._stopping.set()
        if not self._stepped:
            self._thread.join()
        self.far_end.close()

    def _new_port(self) -> Port:
        self._environment = ""
        if self._wire and self.profile.serial:
            return WirePort(*self._wire, self.profile.serial.baud)
        if not (self._ble and self.profile.ble):
            return PtyPort(self._link, needs_link=bool(self._faults.unplugs))
        from hil_tests.virtual.bluez import BluezPort

        port = BluezPort(self.profile.ble, self._faults.mtu, splits=self.device.is_byte_stream)
        self._environment = f"{VARIABLE}={port.private_bus.address} "
        return port

    @property
    def port(self) -> str:
        return self.far_end.address

    @property
    def time_s(self) -> float:
        """How much of the signal has been played."""
        return self._playback.time_s

    @property
    def _options(self) -> dict[str, Any]:
        """What the host must be told, as arguments of `open_board`."""
        options: dict[str, Any] = {"board": str(self._board)}
        if self.profile.protocol == "cyton":
            options["leads"] = ",".join(str(lead + 1) for lead in range(self.info.leads))
        if self.profile.protocol == "lines":
            options["rate_hz"] = self.device.rate_hz
            if self.info.calibrated and not self.profile.uv_per_count:
                options["uv_per_count"] = 1
        return options

    @property
    def monitor_command(self) -> str:
        flags = {
            "board": "--board",
            "leads": "--leads",
            "rate_hz": "--rate",
            "uv_per_count": "--uv-per-count",
        }
        words = [
            word
            for key, value in self._options.items()
            for word in (flags[key], value if isinstance(value, str) else f"{value:g}")
        ]
        return self._environment + shlex.join(["fecg", "monitor", self.port, *words])

    def open(self, **options: Any) -> LiveSource:
        """`open_board` on this board, through the real link. The source is closed with the board."""
        host: dict[str, Any] = {"source": self.port, "clock": self if self._stepped else None}
        self._sources.append(open_board(**self._options | host | options))
        return self._sources[-1]

    def wait(self) -> None:
        """Returns when the source has been played to its end."""
        self._thread.join()
        if self._error:
            raise self._error

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        """Lets a stepped board's time pass."""
        if seconds:
            self._now_s += seconds
            steps = math.ceil(seconds / LONGEST_STEP_S)
            for _ in range(steps):
                self._playback.advance(seconds / steps)
            self.far_end.settle()

    def _run(self) -> None:
        try:
            self._in_real_time() if self._speed == 1 else self._as_replay()
            self._linger()
        except Exception as error:  # raised again by `wait`
            self._error = error

    def _in_real_time(self) -> None:
        before_s = time.monotonic()
        while not (self._playback.ended or self._stopping.wait(TICK_S)):
            now_s = time.monotonic()
            self._playback.advance(now_s - before_s)
            before_s = now_s

    def _as_replay(self) -> None:
        step_s = min(REPLAY_STEP_S, TICK_S * self._speed)
        due_s = time.monotonic()
        while not (self._playback.ended or self._stopping.wait(due_s - time.monotonic())):
            if self._playback.waits_for_host(step_s):
                self._playback.advance(0.0)
                due_s = time.monotonic() + (REPLAY_WAIT_S if self.device.streaming else TICK_S)
            else:
                far = math.isinf(self._speed) and self._playback.uneventful_s() > STRIDE_S + 2 * step_s
                self._playback.advance(STRIDE_S if far and self.time_s and not self._ble else step_s)
                self.far_end.settle()
                due_s += step_s / self._speed

    def _linger(self) -> None:
        """Closing a pty destroys what its reader has not read, so wait for that, however slow the reader."""
        deadline_s = math.inf
        while self.far_end.host_present and not self._stopping.wait(TICK_S):
            if not self.far_end.drained():
                self.far_end.send([])
            elif time.monotonic() < deadline_s:
                deadline_s = min(deadline_s, time.monotonic() + LINGER_S)
                self._playback.advance(0.0)
            else:
                return
