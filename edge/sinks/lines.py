"""The live readout as plain lines, for anything but a terminal."""

from typing import TextIO

from edge.runs.wording import clock_text
from edge.sinks.sink import Origin, Run, Status, Update


def bpm_text(bpm: float | None) -> str:
    return "--- bpm" if bpm is None else f"{bpm:3.0f} bpm"


def changes(status: Status) -> tuple[object, ...]:
    """Differs when a redraw is due: once a second, and at once when a rate is withdrawn."""
    absent = status.maternal_bpm is None, status.second_bpm is None
    return int(status.time_s), status.advice, absent, status.save_error, status.irregular


class LineReadout:
    """A line a second, for a pipe or a file."""

    accepts_batches = True

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._origin: Origin = "live"
        self._shown: tuple[object, ...] = ()

    def open(self, run: Run) -> None:
        self._origin = run.origin

    def write(self, update: Update) -> None:
        status = update.status
        if changes(status) == self._shown:
            return
        self._shown = changes(status)
        parts = [
            clock_text(status.time_s),
            f"fetal {bpm_text(status.fetal_bpm)}",
            *([f"second heart {bpm_text(status.second_bpm)}"] if status.twins_expected else []),
            f"maternal {bpm_text(status.maternal_bpm)}",
            *([] if status.advice else [f"quality {status.quality:.0%}"]),
            *filter(None, [status.remark]),
            *(["NOT SAVING"] if status.save_error else []),
            *([f"[{self._origin.upper()}]"] if self._origin != "live" and not status.ended else []),
        ]
        print("  ".join(parts), file=self._stream, flush=True)

    def close(self) -> None:
        pass
