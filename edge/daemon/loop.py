"""The daemon: one source, through the engine, into any number of sinks."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Protocol

from edge.daemon.outlet import Outlet
from edge.daemon.packets import cut, join, steps_through_gap
from edge.daemon.present import Present
from edge.results import Results
from edge.runs.events import Event, EventKind, tidy_note
from edge.sinks.run_folder import RunFolderSink
from edge.sinks.sink import Run, Sink, Status, Update
from firmware_bridge.blocks import Block, Source

TICK_S = 0.25  # packets are gathered for this long: short beside the engine's step of a second
SINK_QUEUE = 240  # a minute of updates
DISK_QUEUE = 2400  # ten minutes: an SD card can stall for long, and what is dropped here is lost for good
SINK_PATIENCE_S, DISK_PATIENCE_S = 5.0, 30.0
DISK_STALL_S = 5.0  # a write that takes longer is reported as not saving
CLOCK_JUMP_S = 2.0  # time servers slew by far less than this between two ticks


class Pipeline(Protocol):
    """The part of `edge.Engine` that the daemon uses."""

    @property
    def model_name(self) -> str: ...

    def push(self, block: Block) -> Results: ...

    def flush(self) -> Results: ...


class Daemon:
    """`Daemon(source, Engine(source.info), sinks, out=Path("runs")).run()`.

    `out` is where the run's folder is made; without it nothing is saved. The run ends with the source, on
    `stop()`, after `duration_s` of signal, or after `max_silence_s` with none. `on_tick` is called from the
    acquisition loop, so it stops if that hangs. Only `clock` times anything; `wall_clock` dates the run.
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
        on_tick: Callable[[Status], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self._source, self._engine, self._sinks, self._out = source, engine, sinks, out
        self._duration_s, self._max_silence_s, self._on_tick = duration_s, max_silence_s, on_tick
        self._clock, self._wall_clock = clock, wall_clock
        self._wall_offset_s = wall_clock() - clock()
        self._present = Present(source.info.rate_hz, clock())
        self._events: deque[Event] = deque()
        self._outlets: list[Outlet] = []
        self._disk: tuple[RunFolderSink, Outlet] | None = None
        self._pushed_index = 0
        self._stopping = False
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
        self._stopping = True

    def mark_movement(self, note: str = "") -> Event:
        return self._note(EventKind.MOVEMENT, tidy_note(note))

    def run(self) -> None:
        """Closes the source and the sinks however it ends."""
        with ExitStack() as stack:
            stack.callback(self._source.close)
            self._open_sinks(stack)
            try:
                self._acquire()
            finally:
                self.status = replace(self.status.withdrawn(), ended=True)
                self._publish(Results())
            # Not after an error: what the engine holds back may come from a board just refused for its rate.
            self._publish(self._engine.flush())

    def _open_sinks(self, stack: ExitStack) -> None:
        started = datetime.fromtimestamp(self._wall_clock()).astimezone()
        disk = RunFolderSink(self._out, started, self._clock) if self._out else None
        source, folder = self._source, disk.folder if disk else None
        run = Run(source.name, self._engine.model_name, source.info, started, folder, self.mark_movement)
        # Opened last and so closed first: the files are safe before any other sink can hang.
        for sink in [*self._sinks, *([disk] if disk else [])]:
            sink.open(run)
            outlet = Outlet(sink, self._clock, DISK_QUEUE if sink is disk else SINK_QUEUE)
            stack.callback(outlet.close, DISK_PATIENCE_S if sink is disk else SINK_PATIENCE_S)
            self._outlets.append(outlet)
        if disk:
            self._disk = disk, self._outlets[-1]

    def _acquire(self) -> None:
        """The body runs for every packet, so it does no more than gather them."""
        rate_hz = self._source.info.rate_hz
        last_index = round(self._duration_s * rate_hz) if math.isfinite(self._duration_s) else math.inf
        per_tick = TICK_S * rate_hz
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
                    return
                if count:
                    gathered.append(block)
                if not count or end_index >= due_index or self._clock() >= due_at:
                    batch, gathered = gathered, []
                    self._tick(batch, int(min(end_index, last_index)), block.link_up)
                    due_index, due_at = (end_index // per_tick + 1) * per_tick, self._clock() + 2 * TICK_S
                    if self._silence_ends_the_run():
                        return
                if self._stopping:
                    return
        finally:
            if gathered:
                self._tick(gathered, gathered[-1].end_index, link_up=True)

    def _silence_ends_the_run(self) -> bool:
        present, now = self._present, self._clock()
        return not present.link_up and (
            present.time_s(now) >= self._duration_s or present.quiet_s(now) >= self._max_silence_s
        )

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
        return results

    def _advance(self, results: Results, blocks: tuple[Block, ...] = ()) -> None:
        now, before = self._clock(), self.status
        error = self._save_error()
        self.status = status = self._present.status(now, bool(self._disk) and not error, error)
        if status.link_up != before.link_up:
            kind = EventKind.LINK_BACK if status.link_up else EventKind.LINK_LOST
            self._events.append(Event(self._present.link_changed_s, kind))
        if bool(error) != bool(before.save_error):
            self._note(EventKind.NOT_SAVING if error else EventKind.SAVING_AGAIN, error or "")
        self._publish(results, blocks)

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
