"""One run: blocks go in, and updates come out. The caller brings the clock, the source and the sinks."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Protocol

from edge.core.freshness import Freshness
from edge.core.packets import cut, join, next_step_index, steps_through_gap
from edge.core.wear import WearDetector
from edge.results import Results
from edge.runs.events import Event, EventKind, tidy_note
from edge.runs.participant import Participant
from edge.sinks.sink import Status, Update
from firmware_bridge.blocks import Block, StreamInfo

TICK_S = 0.25  # packets are gathered for this long: short beside the engine's step of a second
AFTER_LAST_BEAT_S = 30.0  # of the idle time is kept, to show how the signal ended
CLOCK_JUMP_S = 2.0  # time servers slew by far less than this between two ticks


class Pipeline(Protocol):
    """The part of `edge.Engine` that a run uses."""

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


@dataclass(frozen=True)
class RunLimits:
    """The most seconds of signal, of a link that is down, and of a belt on which no heart is heard."""

    duration_s: float = math.inf
    silence_s: float = math.inf
    idle_s: float = math.inf


@dataclass(frozen=True)
class Surroundings:
    """What a run needs from the program around it."""

    clock: Callable[[], float]
    """Monotonic seconds, which time everything."""
    wall_clock: Callable[[], float]
    """Seconds since 1970, which only date the run."""
    publish: Callable[[Update, float], None]
    """Takes each update, and the time on `clock` after which its rates must not be shown."""
    with_storage: Callable[[Status], Status]
    """Fills in `saving`, `save_error` and `disk_warning`."""
    on_tick: Callable[[], None] = lambda: None
    """Called each time that all the gathered blocks have been through the engine."""
    may_batch: Callable[[], bool] = lambda: False
    """Whether the source can hold samples back, and everyone is content with an update a second."""


class Monitoring:
    """Call `take` for each block, and then `withdraw` and `flush`."""

    def __init__(
        self,
        info: StreamInfo,
        engine: Pipeline,
        around: Surroundings,
        limits: RunLimits,
        *,
        lead_in_s: float = 0.0,
        twins_expected: bool = False,
    ) -> None:
        """`lead_in_s` is how many of the first seconds of signal are from before now."""
        self.wear = WearDetector()
        self.status = Status(twins_expected=twins_expected)
        self._info, self._engine, self._around, self._limits = info, engine, around, limits
        self._clock = around.clock
        self._wall_offset_s = around.wall_clock() - self._clock()
        self._freshness = Freshness(info, self._clock(), lead_in_s, twins_expected)
        self._events: deque[Event] = deque()
        self._participant = Participant()
        self._marked_s = 0.0
        self._gathered: list[Block] = []
        self._pushed_index = 0
        duration_s = limits.duration_s
        self._last_index = round(duration_s * info.rate_hz) if math.isfinite(duration_s) else math.inf
        self._due_index, self._due_at = TICK_S * info.rate_hz, self._clock() + 2 * TICK_S

    @property
    def worn_until_s(self) -> float | None:
        """Where to cut a run that ended because nobody wore the belt.

        A run without any heart is kept whole: whoever started it will want to see what was wrong.
        """
        if (heard_s := self.wear.last_heard_s) is None:
            return None
        return math.ceil(max(heard_s, self.wear.last_fetal_rate_s or 0.0, self._marked_s) + AFTER_LAST_BEAT_S)

    def set_participant(self, code: str, week: int | None = None) -> None:
        self._participant = Participant.checked(code, week)

    def mark_movement(self, note: str = "") -> Event:
        event = self._note(EventKind.MOVEMENT, tidy_note(note))
        self._marked_s = event.time_s
        return event

    def needed_index(self, end_index: int) -> int | None:
        """A board may hold samples back until the engine's next step, unless someone is waiting for news."""
        if self._events or not self._around.may_batch():
            return None
        return int(min(next_step_index(end_index, self._info.rate_hz), self._last_index))

    def take(self, block: Block) -> Ending | None:
        """Gives the limit that the run has reached, if any. Most blocks are only gathered."""
        if block.battery_percent is not None:
            self._freshness.battery_percent = block.battery_percent
        count = len(block.samples)
        end_index = block.first_index + count
        if count and end_index >= self._last_index:
            if block.first_index < self._last_index:
                self._gathered.append(cut(block, 0, int(self._last_index)))
            return Ending.DURATION
        if count:
            self._gathered.append(block)
            if end_index < self._due_index and self._clock() < self._due_at:
                return None
        self._tick(int(min(end_index, self._last_index)), block.link_up)
        per_tick = TICK_S * self._info.rate_hz
        self._due_index = min(
            (end_index // per_tick + 1) * per_tick, self.needed_index(end_index) or math.inf
        )
        self._due_at = self._clock() + 2 * TICK_S
        return self._due_ending()

    def withdraw(self) -> None:
        """Passes on what is still gathered, and says that the run has ended. Call it after an error too."""
        try:
            if self._gathered:
                self._tick(self._gathered[-1].end_index, link_up=True)
        finally:
            self.status = replace(self._labelled(self.status.withdrawn()), ended=True)
            self._publish(Results())

    def flush(self) -> None:
        """Not after an error: what the engine holds back may come from a board just refused for its rate."""
        self._publish(self._engine.flush())

    def _due_ending(self) -> Ending | None:
        freshness, limits, now = self._freshness, self._limits, self._clock()
        if not freshness.link_up and freshness.time_s(now) >= limits.duration_s:
            return Ending.DURATION
        if not freshness.link_up and freshness.quiet_s(now) >= limits.silence_s:
            return Ending.SILENCE
        return Ending.IDLE if self.wear.idle_s >= limits.idle_s else None

    def _tick(self, end_index: int, link_up: bool) -> None:
        """`end_index` goes on rising while the link is down, and so do the rows of rates."""
        blocks, self._gathered = join(self._gathered), []
        self._freshness.receive(blocks, self._clock(), link_up)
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
        self._around.on_tick()

    def _cross_gap(self, stop_index: int) -> None:
        for step in steps_through_gap(self._pushed_index, stop_index, self._info):
            if (results := self._push(step)).rates:
                self._advance(results)

    def _push(self, block: Block) -> Results:
        began = self._clock()
        results = self._engine.push(block)
        self._pushed_index = block.end_index
        self._freshness.analysed(results, block.end_index, self._clock() - began)
        self.wear.add(results)
        return results

    def _advance(self, results: Results, blocks: tuple[Block, ...] = ()) -> None:
        before = self.status
        self.status = status = self._labelled(self._freshness.status(self._clock()))
        if status.link_up != before.link_up:
            kind = EventKind.LINK_BACK if status.link_up else EventKind.LINK_LOST
            self._events.append(Event(self._freshness.link_changed_s, kind))
        if bool(error := status.save_error) != bool(before.save_error):
            self._note(EventKind.NOT_SAVING if error else EventKind.SAVING_AGAIN, error or "")
        self._publish(results, blocks)

    def _labelled(self, status: Status) -> Status:
        participant = self._participant
        return self._around.with_storage(replace(status, participant=participant.code, week=participant.week))

    def _notice_clock_jump(self) -> None:
        """A Pi has no clock of its own, and learns the date from the network some time after it boots."""
        before = self._clock()
        offset_s = self._around.wall_clock() - before
        if self._clock() - before > CLOCK_JUMP_S / 2:  # held up between the two readings
            return
        if abs(offset_s - self._wall_offset_s) > CLOCK_JUMP_S:
            self._note(EventKind.CLOCK_SET, f"{offset_s - self._wall_offset_s:+.1f}")
        self._wall_offset_s = offset_s

    def _note(self, kind: EventKind, note: str) -> Event:
        event = Event(self._freshness.time_s(self._clock()), kind, note)
        self._events.append(event)
        return event

    def _publish(self, results: Results, blocks: tuple[Block, ...] = ()) -> None:
        events = tuple(self._events.popleft() for _ in range(len(self._events)))
        self._around.publish(Update(self.status, results, events, blocks), self._freshness.expires_at)
