"""The sink seam: what the daemon tells everything that shows, saves or sends its results."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Literal, Protocol

from edge.results import Reason, Results
from edge.runs import wording
from edge.runs.events import Event
from firmware_bridge.blocks import Block, StreamInfo

Origin = Literal["live", "demo", "replay"]

ORIGIN_NOTICES: dict[Origin, str] = {
    "live": "",
    "demo": "DEMO: a simulated signal. No one is being monitored.",
    "replay": "REPLAY: a recorded signal. No one is being monitored.",
}
IRREGULAR_RHYTHM = "Irregular rhythm. The rate shown is the average."


@dataclass(frozen=True)
class Run:
    """What stays the same for a whole run."""

    source: str
    model: str
    info: StreamInfo
    started: datetime
    """With its time zone. For display only: every other time counts from the first sample."""
    folder: Path | None
    """Where this run is saved, beside the earlier ones; None when it is not."""
    mark_movement: Callable[[str], Event]
    """Notes a fetal movement at this moment, with a note that may be empty. Safe from any thread.

    The event comes back to every sink in the next update.
    """
    origin: Origin = "live"
    """Anything but "live" must be shown wherever a rate is."""
    set_participant: Callable[[str, int | None], None] | None = None
    """Takes a participant code and a week of pregnancy, or raises `FecgError`. Safe from any thread."""
    end: Callable[[], None] | None = None
    """Ends this run. Safe from any thread."""
    start_next: Callable[[], None] | None = None
    """While `Status.waiting`, starts the next run at once. None if no run can follow this one."""
    model_sha256: str | None = None
    """Of the model's file, if it has one."""
    twins_expected: bool = False
    """The setting."""


@dataclass(frozen=True)
class Status:
    """The present. These are the only rates that may be shown as current: they are None once stale."""

    time_s: float = 0.0
    """Of the latest sample, or of the latest that a board would have sent if its link were up."""
    fetal_bpm: float | None = None
    maternal_bpm: float | None = None
    quality: float = 0.0
    reason: Reason | None = Reason.LEARNING
    """Set exactly when `fetal_bpm` is None."""
    stale: bool = False
    """The latest results no longer describe the present: the link is quiet, or the daemon is behind."""
    link_up: bool = True
    battery_percent: int | None = None
    saving: bool = False
    save_error: str | None = None
    """Why a run that should be saved is not, such as "No space left on device"."""
    ended: bool = False
    irregular: bool = False
    """The fetal beats are unevenly spaced, and `fetal_bpm` is their mean rate. False without a rate."""
    participant: str = ""
    week: int | None = None
    disk_warning: str | None = None
    """A whole sentence, from well before the disk is full."""
    waiting: str = ""
    """Between two wearings, when `ended` is true as well: what will start the next run, in plain words."""
    second_bpm: float | None = None
    """The rate of a second fetal heart. Nothing says which twin is which."""
    twins_expected: bool = False
    """By the setting, or because a second heart has been heard in this run."""
    last_bpm: float | None = None
    """Only with `Reason.FETUS_LOST`: the last fetal rate that there was. It is not a current rate."""
    last_heard_s: float | None = None
    """When that was, on the axis of `time_s`."""

    @property
    def one_of_two(self) -> bool:
        """Whether two fetal hearts should be heard, and only one is."""
        return self.twins_expected and (self.fetal_bpm is None) != (self.second_bpm is None)

    @property
    def advice(self) -> str:
        """Why there is no fetal rate, in plain words that stay the same while the cause does; else empty."""
        if self.ended:
            return self.waiting or "Monitoring has stopped."
        if self.stale and self.link_up:
            return "Catching up with the signal."
        return self.reason.advice if self.reason else ""

    @property
    def remark(self) -> str:
        """What must be read with the fetal rate, or in its place."""
        first = self.advice or (IRREGULAR_RHYTHM if self.irregular else "")
        if self.last_bpm is not None and self.last_heard_s is not None:
            first = wording.fetus_lost(self.last_bpm, self.time_s - self.last_heard_s)
        return f"{first} {wording.ONE_OF_TWO}".strip() if self.one_of_two else first

    def withdrawn(self) -> "Status":
        return replace(
            self,
            fetal_bpm=None,
            maternal_bpm=None,
            quality=0.0,
            reason=Reason.LINK_LOST,
            stale=True,
            irregular=False,
            second_bpm=None,
            last_bpm=None,
            last_heard_s=None,
        )


@dataclass(frozen=True)
class Update:
    """The status, and what is new since the update before."""

    status: Status
    results: Results = field(default_factory=Results)
    """History, for strips and files. It trails the signal by a few seconds, and is mostly empty."""
    events: tuple[Event, ...] = ()
    blocks: tuple[Block, ...] = ()
    """The raw signal."""


class Sink(Protocol):
    """Takes a run's updates: about four a second, and at least one a second whatever the link does.

    While every sink has a true `accepts_batches` attribute, a steady board gives only one for each step of
    the engine, about a second apart. That takes a third of the CPU, and no result comes any later.

    The daemon calls `write` on a thread kept for this sink, behind a bounded queue. A sink that is slow
    loses its oldest updates, and one that raises is logged and tried again; neither stalls acquisition.

    The sinks of `fecg monitor` itself outlive a run: they are opened again for each wearing, get updates
    with `Status.waiting` before and between runs, and are closed once, at the end.
    """

    def open(self, run: Run) -> None:
        """Called once, before any update. A `FecgError` here stops the run from starting."""

    def write(self, update: Update) -> None: ...

    def close(self) -> None:
        """Called once, after a last update whose rates are withdrawn."""


def accepts_batches(sink: Sink) -> bool:
    """Sinks that were written for an earlier release call the attribute `patient`."""
    return getattr(sink, "accepts_batches", getattr(sink, "patient", False))
