"""Gives each wearing of a belt a run of its own, and saves nothing in between."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace

from edge.core.monitoring import Ending, Pipeline
from edge.core.wear import WEAR_WINDOW_S
from edge.daemon.heap import give_back
from edge.daemon.loop import SINK_PATIENCE_S, SINK_QUEUE, Daemon
from edge.daemon.outlet import Outlet
from edge.daemon.replay import Replay
from edge.daemon.settings import MonitorSettings
from edge.daemon.stretches import BoardConnection, Stretch
from edge.sinks.disk_watch import DiskWatch
from edge.sinks.sink import Run, Sink, Status, Update, accepts_batches
from firmware_bridge.blocks import Source, StreamInfo

log = logging.getLogger(__name__)

MAX_SILENCE_S = 600.0  # unattended, the process then exits, and the service starts it afresh
BEFORE_FIRST_BEAT_S = 5.0
HEART_WAIT_S = 60.0  # for a heart on a board that could be asleep; an irregular one needs about 40 s
REST_S = 120.0  # for such a board to fall asleep. It is also the longest that its next wearing waits
REST_STEP_S = 0.25

WAITING = "Waiting for a heartbeat. A run starts when the belt is put on."
STILL_WORN = "The run has ended. The next starts when the belt has been taken off and put on again."
RESTING = "The belt was let go, to save its battery. A run starts within three minutes of putting it on."
CONNECTING = "Waiting for the belt. Switch it on, or put it on, and bring it near."


@dataclass(frozen=True)
class WearingHooks:
    """What the wearings need from the process around them."""

    connect: Callable[[str | None], Source]
    """Opens the board: at first with None, and later by its address, for as long as that takes."""
    new_engine: Callable[[StreamInfo], Pipeline]
    alive: Callable[[Status], None]
    finished: Callable[[Daemon], None]
    """Called after each run."""


@dataclass(frozen=True)
class _RunDue:
    start_s: float | None
    """Where the run begins in the connection's stream. None means now."""


class Wearings:
    """Each run gets a new engine, so that nothing learnt from one wearer is applied to the next.

    The sinks are opened for each run, and not closed. A recording or a simulation is one run.
    """

    def __init__(
        self,
        host: WearingHooks,
        sinks: Sequence[Sink],
        settings: MonitorSettings,
        duration_s: float = math.inf,
    ) -> None:
        self._host, self._sinks, self._settings, self._duration_s = host, sinks, settings, duration_s
        self._idle_s = 60 * settings.idle_minutes or math.inf
        self._silence_s = MAX_SILENCE_S if settings.unattended else math.inf
        self._disk = DiskWatch(settings.out, 1e9 * (settings.max_disk_gb or math.inf))
        self._start_asked = threading.Event()
        self._stopping = False
        self._daemon: Daemon | None = None
        self.connecting = False
        """While it is true, only an exception from `WearingHooks.connect` can stop the wait."""

    def stop(self) -> None:
        """Safe from any thread and from a signal handler."""
        self._stopping = True
        if daemon := self._daemon:
            daemon.stop()

    def run(self) -> None:
        # Someone at a terminal sees the signal at once, heart or no heart. So does a run too short to tell.
        wait = self._settings.unattended and math.isfinite(self._idle_s) and self._duration_s > WEAR_WINDOW_S
        address = None
        while not self._stopping:
            with self._announcing(CONNECTING) if address or self._settings.unattended else nullcontext():
                self.connecting = True
                source = self._host.connect(address)
                self.connecting = False
            with closing(source):
                let_go = self._follow(BoardConnection(source), wait)
            if not let_go or math.isfinite(self._duration_s):
                return
            self._rest()
            address, wait = getattr(source, "address", source.name), True

    def _follow(self, connection: BoardConnection, wait: bool) -> bool:
        """Runs and waits in turn. True if the board is to be let go, and false if all is over."""
        source, ending = connection.source, None
        sleeps = getattr(source, "sleeps", False)
        if isinstance(source, Replay) and not self._settings.unattended:
            self._record(connection.stretch(), last=True)
            return False
        while not self._stopping:
            stretch = connection.stretch()
            if wait:
                still_worn = ending == Ending.HAND
                patience_s = math.inf if not sleeps else self._idle_s if still_worn else HEART_WAIT_S
                outcome = self._wait(stretch, still_worn, patience_s)
                if isinstance(outcome, Ending):
                    return outcome == Ending.IDLE
                stretch = connection.stretch(outcome.start_s)
            ending, wait = self._record(stretch, last=False), True
            if ending not in (Ending.IDLE, Ending.HAND) or (sleeps and ending == Ending.IDLE):
                return ending == Ending.IDLE
        return False

    def _record(self, stretch: Stretch, last: bool) -> Ending:
        def start_next() -> None:
            if daemon.status.ended:  # a request made during the run would undo its end
                self._start_asked.set()

        self._start_asked.clear()
        daemon = Daemon(
            stretch,
            self._host.new_engine(stretch.info),
            [_Lent(sink) for sink in self._sinks],
            out=self._settings.out,
            duration_s=self._duration_s - stretch.start_s,
            max_silence_s=self._silence_s,
            max_idle_s=math.inf if last else self._idle_s,
            lead_in_s=stretch.lead_in_s,
            twins_expected=self._settings.twins,
            disk_watch=self._disk,
            start_next=None if last else start_next,
            on_tick=self._host.alive,
        )
        ending = self._run(daemon)
        if ending == Ending.IDLE:
            log.info("No heart was heard for %g minutes, so the run has ended.", self._settings.idle_minutes)
        self._host.finished(daemon)
        return ending

    def _wait(self, stretch: Stretch, still_worn: bool, patience_s: float) -> _RunDue | Ending:
        """Listens without saving, until a run is due or the listening ends for another reason."""
        due: _RunDue | None = None

        def listen(status: Status) -> None:
            nonlocal still_worn, due
            wear = daemon.wear
            if still_worn and wear.idle_s >= WEAR_WINDOW_S:
                still_worn, wear.first_heard_s = False, None
            self._host.alive(between(status))
            if self._start_asked.is_set():
                due = _RunDue(None)
            elif not still_worn and wear.first_heard_s is not None:
                due = _RunDue(stretch.start_s + max(0.0, wear.first_heard_s - BEFORE_FIRST_BEAT_S))
            if due:
                daemon.stop()

        def between(status: Status) -> Status:
            words = CONNECTING if not status.link_up else STILL_WORN if still_worn else WAITING
            return replace(
                self._between(words), link_up=status.link_up, battery_percent=status.battery_percent
            )

        daemon = Daemon(
            stretch,
            self._host.new_engine(stretch.info),
            [_Between(sink, between) for sink in self._sinks],
            duration_s=self._duration_s - stretch.start_s,
            max_silence_s=self._silence_s,
            max_idle_s=patience_s,
            disk_watch=self._disk,
            on_tick=listen,
        )
        ending = self._run(daemon)
        return due if due and ending == Ending.STOP and not self._stopping else ending

    def _run(self, daemon: Daemon) -> Ending:
        give_back()
        self._daemon = daemon
        try:
            if self._stopping:
                daemon.stop()
            daemon.run()
        finally:
            self._daemon = None
        return daemon.ending

    def _rest(self) -> None:
        until = time.monotonic() + REST_S
        with self._announcing(RESTING):
            while time.monotonic() < until and not (self._stopping or self._start_asked.wait(REST_STEP_S)):
                self._host.alive(self._between(RESTING))

    def _between(self, words: str) -> Status:
        return Status(link_up=False, ended=True, waiting=words, disk_warning=self._disk.warning).withdrawn()

    @contextmanager
    def _announcing(self, words: str) -> Iterator[None]:
        """Keeps the sinks informed while no board is being read: an outlet repeats itself."""
        with ExitStack() as stack:
            for sink in self._sinks:
                outlet = Outlet(_Between(sink, lambda _: self._between(words)), time.monotonic, SINK_QUEUE)
                stack.callback(outlet.close, SINK_PATIENCE_S)
            yield


class _Lent:
    """A sink for the length of one run."""

    def __init__(self, sink: Sink) -> None:
        self.name = type(sink).__name__
        self._sink = sink

    @property
    def accepts_batches(self) -> bool:
        return accepts_batches(self._sink)

    def open(self, run: Run) -> None:
        self._sink.open(run)

    def write(self, update: Update) -> None:
        self._sink.write(update)

    def close(self) -> None:
        pass


class _Between(_Lent):
    """A sink between two runs, which is told why there is none and nothing of the signal."""

    def __init__(self, sink: Sink, describe: Callable[[Status], Status]) -> None:
        super().__init__(sink)
        self._describe = describe

    def open(self, run: Run) -> None:
        pass

    def write(self, update: Update) -> None:
        self._sink.write(Update(self._describe(update.status)))
