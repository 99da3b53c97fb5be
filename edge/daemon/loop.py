"""The daemon: one source, through the core, into any number of sinks, each on a thread of its own."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from edge.core.monitoring import Ending, Monitoring, Pipeline, RunLimits, Surroundings
from edge.daemon.outlet import Outlet
from edge.daemon.replay import origin_of
from edge.runs.events import Event
from edge.sinks.disk_watch import DiskWatch
from edge.sinks.run_folder import RunFolderSink
from edge.sinks.sink import Run, Sink, Status, Update
from firmware_bridge.blocks import Source

SINK_QUEUE = 240  # at least a minute of updates
DISK_QUEUE = 2400  # ten minutes: an SD card can stall for long, and what is dropped here is lost for good
SINK_PATIENCE_S, DISK_PATIENCE_S = 5.0, 30.0
CUT_PATIENCE_S = 300.0  # cutting the idle time off a run reads all of its tables again
DISK_STALL_S = 5.0  # a write that takes longer is reported as not saving


class Daemon:
    """One run, from `run()` until the source ends, `stop()` is called or one of the limits is reached.

    Args:
        source: A board, or any other source. It is closed at the end.
        engine: An `Engine` made for `source.info`.
        sinks: What shows or sends the results.
        out: Where the run's folder is made. Without it nothing is saved.
        duration_s: The most seconds of signal.
        max_silence_s: The most seconds with no signal. They are cut off the saved run.
        max_idle_s: The most seconds with no heart. They are cut off too.
        lead_in_s: How many of the source's first seconds are from before now.
        twins_expected: Then the status says when only one fetal heart is heard.
        disk_watch: Keeps a limit on disk use. The default only warns.
        start_next: Given to the sinks as `Run.start_next`.
        on_tick: Called with each status from the acquisition loop, so it stops if that hangs.
        clock: Monotonic seconds, which time everything.
        wall_clock: Seconds since 1970, which only date the run.

    Example:
        board = open_board("/dev/ttyUSB0", "cyton")
        Daemon(board, Engine(board.info), out=Path("runs"), duration_s=3600).run()
    """

    def __init__(
        self,
        source: Source,
        engine: Pipeline,
        sinks: Sequence[Sink] = (),
        *,
        out: Path | None = None,
        duration_s: float = math.inf,
        max_silence_s: float = math.inf,
        max_idle_s: float = math.inf,
        lead_in_s: float = 0.0,
        twins_expected: bool = False,
        disk_watch: DiskWatch | None = None,
        start_next: Callable[[], None] | None = None,
        on_tick: Callable[[Status], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self._source, self._engine, self._sinks, self._out = source, engine, sinks, out
        self._lead_in_s, self._start_next, self._on_tick = lead_in_s, start_next, on_tick
        self._disk_watch = disk_watch or (DiskWatch(out) if out else None)
        self._clock, self._wall_clock = clock, wall_clock
        self._outlets: list[Outlet] = []
        self._disk: tuple[RunFolderSink, Outlet] | None = None
        self._asked: Ending | None = None
        self._monitoring = Monitoring(
            source.info,
            engine,
            Surroundings(clock, wall_clock, self._offer, self._with_storage, self._tick, self._may_batch),
            RunLimits(duration_s, max_silence_s, max_idle_s),
            lead_in_s=lead_in_s,
            twins_expected=twins_expected,
        )
        self.ending = Ending.SOURCE
        self.wear = self._monitoring.wear

    @property
    def status(self) -> Status:
        return self._monitoring.status

    @property
    def folder(self) -> Path | None:
        return self._disk[0].folder if self._disk else None

    @property
    def saved_all(self) -> bool:
        """False if the run was to be saved and some of it was not."""
        if self._disk is None:
            return True
        sink, outlet = self._disk
        return not (sink.lost_some or outlet.dropped or outlet.busy_s)

    def stop(self) -> None:
        """Ends the run at the source's next block. Safe from any thread and from a signal handler."""
        self._asked = Ending.STOP

    def end(self) -> None:
        """As `stop`, but `ending` then says that another run may follow."""
        self._asked = self._asked or Ending.HAND

    def set_participant(self, code: str, week: int | None = None) -> None:
        self._monitoring.set_participant(code, week)

    def mark_movement(self, note: str = "") -> Event:
        return self._monitoring.mark_movement(note)

    def run(self) -> None:
        """Closes the source and the sinks however it ends."""
        with ExitStack() as stack:
            stack.callback(self._source.close)
            self._open_sinks(stack)
            try:
                self.ending = self._acquire()
            finally:
                self._monitoring.withdraw()
            self._monitoring.flush()
            if self._disk and self.ending in (Ending.SILENCE, Ending.IDLE):
                self._disk[0].end_s = self._monitoring.worn_until_s

    def _open_sinks(self, stack: ExitStack) -> None:
        started = datetime.fromtimestamp(self._wall_clock() - self._lead_in_s).astimezone()
        disk = RunFolderSink(self._out, started, self._clock) if self._out else None
        source, folder = self._source, disk.folder if disk else None
        run = Run(
            source.name,
            self._engine.model_name,
            source.info,
            started,
            folder,
            self.mark_movement,
            origin_of(source),
            self.set_participant,
            self.end,
            self._start_next,
            getattr(self._engine, "model_sha256", None),  # a user's own engine need not have one
            self.status.twins_expected,
        )
        own: list[Sink | None] = [self._disk_watch, disk]
        # Opened last and so closed first: the files are safe before any other sink can hang.
        for sink in [*self._sinks, *filter(None, own)]:
            sink.open(run)
            outlet = Outlet(sink, self._clock, DISK_QUEUE if sink is disk else SINK_QUEUE)
            stack.callback(self._close, outlet, disk if sink is disk else None)
            self._outlets.append(outlet)
        if disk:
            self._disk = disk, self._outlets[-1]

    def _close(self, outlet: Outlet, disk: RunFolderSink | None) -> None:
        patience_s = SINK_PATIENCE_S if not disk else CUT_PATIENCE_S if disk.end_s else DISK_PATIENCE_S
        outlet.close(patience_s, self._tick)

    def _acquire(self) -> Ending:
        if batch := getattr(self._source, "batch", None):
            batch(self._monitoring.needed_index)
        for block in self._source:
            if ending := self._monitoring.take(block) or self._asked:
                return ending
        return Ending.SOURCE

    def _may_batch(self) -> bool:
        content = all(outlet.accepts_batches for outlet in self._outlets)
        return content and not self._asked and hasattr(self._source, "batch")

    def _tick(self) -> None:
        if self._on_tick:
            self._on_tick(self.status)

    def _with_storage(self, status: Status) -> Status:
        error = None
        if self._disk:
            sink, outlet = self._disk
            error = "The disk does not answer" if outlet.busy_s > DISK_STALL_S else sink.error
        warning = self._disk_watch.warning if self._disk_watch else None
        return replace(status, saving=bool(self._disk) and not error, save_error=error, disk_warning=warning)

    def _offer(self, update: Update, expires_at: float) -> None:
        for outlet in self._outlets:
            outlet.offer(update, expires_at)
