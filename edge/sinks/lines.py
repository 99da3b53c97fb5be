"""The live readout as plain lines, for anything but a terminal."""

from typing import TextIO

from edge.sinks.sink import IRREGULAR_RHYTHM, Origin, Run, Status, Update


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def bpm_text(bpm: float | None) -> str:
    return "--- bpm" if bpm is None else f"{bpm:3.0f} bpm"


def changes(status: Status) -> tuple[object, ...]:
    """Differs when a redraw is due: once a second, and at once when a rate is withdrawn."""
    return int(status.time_s), status.advice, status.maternal_bpm is None, status.save_error, status.irregular


class LineReadout:
    """A line a second, for a pipe or a file."""

    patient = True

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
            f"maternal {bpm_text(status.maternal_bpm)}",
            status.advice or f"quality {status.quality:.0%}",
            *([IRREGULAR_RHYTHM] if status.irregular else []),
            *(["NOT SAVING"] if status.save_error else []),
            *([f"[{self._origin.upper()}]"] if self._origin != "live" and not status.ended else []),
        ]
        print("  ".join(parts), file=self._stream, flush=True)

    def close(self) -> None:
        pass
