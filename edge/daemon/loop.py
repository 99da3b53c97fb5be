"""The daemon: one source, through the engine, into any number of sinks."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from enum import Enum, auto
from pathlib import Path
from typing import Any, Protocol

from edge.daemon.hearts import Hearts
from edge.daemon.outlet import Outlet
from edge.daemon.packets import cut, join, next_step_index, steps_through_gap
from edge.daemon.present import Present
from edge.daemon.provenance import model_sha256
from edge.daemon.replay import origin_of
from edge.results import Results
from edge.runs.events import Event, EventKind, tidy_note
from edge.runs.participant import Participant
from edge.sinks.disk_watch import DiskWatch
from edge.sinks.run_folder import RunFolderSink
from edge.sinks.sink import Run, Sink, Status, Update
from firmware_bridge.blocks import Block, Source

TICK_S = 0.25  # packets are gathered for this long: short beside the engine's step of a second
SINK_QUEUE = 240  # at least a minute of updates
DISK_QUEUE = 2400  # ten minutes: an SD card can stall for long, and what is dropped here is lost for good
SINK_PATIENCE_S, DISK_PATIENCE_S = 5.0, 30.0
CUT_PATIENCE_S = 300.0  # cutting the idle time off a run reads all of its tables again
AFTER_LAST_BEAT_S = 30.0  # of the idle time is kept, to show how the signal ended
DISK_STALL_S = 5.0  # a write that takes longer is reported as not saving
CLOCK_JUMP_S = 2.0  # time servers slew by far less than this between two ticks


class Pipeline(Protocol):
    """The part of `edge.Engine` that the daemon uses."""

    @property
    def model_name(self) -> str: ...

    def push(self, block: Block) -> Results: ...

    def flush(self) -> Results: ...


class Ending(Enum):
    SOURCE = auto()
    DURATION = auto()
    STOP = auto()
    HAND = auto()
    """Someone ended this run, but not the monitoring."""
    SILENCE = auto()
    IDLE = auto()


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
        disk_watch: DiskWatch | None = None,
        start_next: Callable[[], None] | None = None,
        on_tick: Callable[[Status], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self._source, self._engine, self._sinks, self._out = source, engine, sinks, out
        self._duration_s, self._max_silence_s, self._on_tick = duration_s, max_silence_s, on_tick
        self._max_idle_s, self._lead_in_s, self._start_next = max_idle_s, lead_in_s, start_next
        self._disk_watch = disk_watch or (DiskWatch(out) if out else None)
        self._clock, self._wall_clock = clock, wall_clock
        self._wall_offset_s = wall_clock() - clock()
        self._present = Present(source.info, clock(), lead_in_s)
        self._events: deque[Event] = deque()
        self._outlets: list[Outlet] = []
        self._disk: tuple[RunFolderSink, Outlet] | None = None
        self._pushed_index = 0
        rate_hz = source.info.rate_hz
        self._last_index = round(duration_s * rate_hz) if math.isfinite(duration_s) else math.inf
        self._participant = Participant()
        self._marked_s = 0.0
        self._asked: Ending | None = None
        self.ending = Ending.SOURCE
        self.hearts = Hearts()
        self.status = Status()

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
        self._participant = Participant.checked(code, week)

    def mark_movement(self, note: str = "") -> Event:
        event = self._note(EventKind.MOVEMENT, tidy_note(note))
        self._marked_s = event.time_s
        return event

    def run(self) -> None:
        """Closes the source and the sinks however it ends."""
        with ExitStack() as stack:
            stack.callback(self._source.close)
            self._open_sinks(stack)
            try:
                self.ending = self._acquire()
            finally:
                self.status = self._labelled(self.status.withdrawn(), ended=True)
                self._publish(Results())
            # Not after an error: what the engine holds back may come from a board just refused for its rate.
            self._publish(self._engine.flush())
            if self.ending in (Ending.SILENCE, Ending.IDLE):
                self._cut_idle_time()

    def _cut_idle_time(self) -> None:
        """A run without any heart is kept whole: whoever started it will want to see what was wrong."""
        if self._disk and (heard_s := self.hearts.last_heard_s) is not None:
            last_s = max(heard_s, self.hearts.last_fetal_rate_s or 0.0, self._marked_s)
            self._disk[0].end_s = math.ceil(last_s + AFTER_LAST_BEAT_S)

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
            model_sha256(self._engine),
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
        outlet.close(patience_s, self._report_tick)

    def _acquire(self) -> Ending:
        """The body runs for every packet, so it does no more than gather them."""
        rate_hz, last_index = self._source.info.rate_hz, self._last_index
        per_tick = TICK_S * rate_hz
        if batch := getattr(self._source, "batch", None):
            batch(self._needed_index)
        gathered: list[Block] = []
        due_index, due_at = per_tick, self._clock() + 2 * TICK_S
        try:
            for block in self._source:
                if block.battery_percent is not None:
                    self._present.battery_percent = block.battery_percent
                count = len(block.samples)
                end_index = block.first_index + count
                if count and end_index >= last_index:
                    if block.first_index < last_index:
                        gathered.append(cut(block, 0, int(last_index)))
                    return Ending.DURATION
                if count:
                    gathered.append(block)
                if not count or end_index >= due_index or self._clock() >= due_at:
                    blocks, gathered = gathered, []
                    self._tick(blocks, int(min(end_index, last_index)), block.link_up)
                    due_index, due_at = (end_index // per_tick + 1) * per_tick, self._clock() + 2 * TICK_S
                    if batch and (needed := self._needed_index(end_index)):
                        due_index = min(due_index, needed)
                    if ending := self._due_ending():
                        return ending
                if self._asked:
                    return self._asked
            return Ending.SOURCE
        finally:
            if gathered:
                self._tick(gathered, gathered[-1].end_index, link_up=True)

    def _needed_index(self, end_index: int) -> int | None:
        """A board may hold samples back until the engine's next step, unless someone is waiting for news."""
        if self._asked or self._events or not all(outlet.patient for outlet in self._outlets):
            return None
        return int(min(next_step_index(end_index, self._source.info.rate_hz), self._last_index))

    def _due_ending(self) -> Ending | None:
        present, now = self._present, self._clock()
        if not present.link_up and present.time_s(now) >= self._duration_s:
            return Ending.DURATION
        if not present.link_up and present.quiet_s(now) >= self._max_silence_s:
            return Ending.SILENCE
        return Ending.IDLE if self.hearts.idle_s >= self._max_idle_s else None

    def _tick(self, batch: list[Block], end_index: int, link_up: bool) -> None:
        """`end_index` goes on rising while the link is down, and so do the rows of rates."""
        blocks = join(batch)
        self._present.receive(blocks, self._clock(), link_up)
        self._notice_clock_jump()
        for block in blocks:
            self._cross_gap(block.first_index)
            try:
                results = self._push(block)
            except Exception:
                self._publish(Results(), (block,))  # the signal that broke the engine is worth keeping
                raise
            self._advance(results, (block,))
        if not blocks:
            self._cross_gap(end_index)
            self._advance(Results())
        self._report_tick()

    def _report_tick(self) -> None:
        if self._on_tick:
            self._on_tick(self.status)

    def _cross_gap(self, stop_index: int) -> None:
        for step in steps_through_gap(self._pushed_index, stop_index, self._source.info):
            if (results := self._push(step)).rates:
                self._advance(results)

    def _push(self, block: Block) -> Results:
        began = self._clock()
        results = self._engine.push(block)
        self._pushed_index = block.end_index
        self._present.analysed(results, block.end_index, self._clock() - began)
        self.hearts.add(results)
        return results

    def _advance(self, results: Results, blocks: tuple[Block, ...] = ()) -> None:
        now, before = self._clock(), self.status
        error = self._save_error()
        self.status = status = self._labelled(
            self._present.status(now), saving=bool(self._disk) and not error, save_error=error
        )
        if status.link_up != before.link_up:
            kind = EventKind.LINK_BACK if status.link_up else EventKind.LINK_LOST
            self._events.append(Event(self._present.link_changed_s, kind))
        if bool(error) != bool(before.save_error):
            self._note(EventKind.NOT_SAVING if error else EventKind.SAVING_AGAIN, error or "")
        self._publish(results, blocks)

    def _labelled(self, status: Status, **changes: Any) -> Status:
        participant, warning = self._participant, self._disk_watch.warning if self._disk_watch else None
        return replace(
            status, participant=participant.code, week=participant.week, disk_warning=warning, **changes
        )

    def _save_error(self) -> str | None:
        if self._disk is None:
            return None
        sink, outlet = self._disk
        return "The disk does not answer" if outlet.busy_s > DISK_STALL_S else sink.error

    def _notice_clock_jump(self) -> None:
        """A Pi has no clock of its own, and learns the date from the network some time after it boots."""
        before = self._clock()
        offset_s = self._wall_clock() - before
        if self._clock() - before > CLOCK_JUMP_S / 2:  # held up between the two readings
            return
        if abs(offset_s - self._wall_offset_s) > CLOCK_JUMP_S:
            self._note(EventKind.CLOCK_SET, f"{offset_s - self._wall_offset_s:+.1f}")
        self._wall_offset_s = offset_s

    def _note(self, kind: EventKind, note: str) -> Event:
        event = Event(self._present.time_s(self._clock()), kind, note)
        self._events.append(event)
        return event

    def _publish(self, results: Results, blocks: tuple[Block, ...] = ()) -> None:
        events = tuple(self._events.popleft() for _ in range(len(self._events)))
        update = Update(self.status, results, events, blocks)
        for outlet in self._outlets:
            outlet.offer(update, self._present.expires_at)
