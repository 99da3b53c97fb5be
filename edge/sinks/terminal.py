"""The live readout: a panel that redraws itself on a terminal, and plain lines anywhere else."""

import math
import sys
from collections import deque
from typing import TextIO

from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from edge.results import Contact
from edge.runs.events import tidy_note
from edge.sinks.sink import Run, Status, Update

BARS = "▁▂▃▄▅▆▇█"
ASCII_BARS = "_.,-~=*^"
TREND_BPM = (100.0, 180.0)  # 10 bpm a bar, so that an acceleration shows; rates beyond it are coloured
TREND_S = 300  # the widest terminal's worth, at a second a column
LABEL_WIDTH = 8
CONTACT_STYLES = {"good": "green", "noisy": "yellow", "off": "bold red"}


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _bpm(bpm: float | None) -> str:
    return "--- bpm" if bpm is None else f"{bpm:3.0f} bpm"


def _changes(status: Status) -> tuple[object, ...]:
    """Differs when a redraw is due: once a second, and at once when a rate is withdrawn."""
    return int(status.time_s), status.advice, status.maternal_bpm is None, status.save_error


class LineReadout:
    """A line a second, for a pipe or a file."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._shown: tuple[object, ...] = ()

    def open(self, run: Run) -> None:
        pass

    def write(self, update: Update) -> None:
        status = update.status
        if _changes(status) == self._shown:
            return
        self._shown = _changes(status)
        parts = [
            clock_text(status.time_s),
            f"fetal {_bpm(status.fetal_bpm)}",
            f"maternal {_bpm(status.maternal_bpm)}",
            status.advice or f"quality {status.quality:.0%}",
            *(["NOT SAVING"] if status.save_error else []),
        ]
        print("  ".join(parts), file=self._stream, flush=True)

    def close(self) -> None:
        pass


class PanelReadout:
    def __init__(self, console: Console) -> None:
        self._console = console
        # Transient, so that no rate is left standing on the screen once the run is over.
        self._live = Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=sys.stderr.isatty(),
        )
        self._trend: deque[float | None] = deque(maxlen=TREND_S)
        self._contact: tuple[Contact, ...] = ()
        self._shown: tuple[object, ...] = ()

    def open(self, run: Run) -> None:
        self._run = run
        self._live.start()

    def write(self, update: Update) -> None:
        self._trend.extend(rate.fetal_bpm for rate in update.results.rates if rate.time_s % 1 == 0)
        self._contact = update.results.contact or self._contact
        if _changes(update.status) != self._shown:
            self._shown = _changes(update.status)
            self._live.update(self._panel(update.status), refresh=True)

    def close(self) -> None:
        self._live.stop()

    def _panel(self, status: Status) -> Panel:
        rows = Table.grid(padding=(0, 2))
        rows.add_column(style="dim", width=LABEL_WIDTH)
        rows.add_column()
        note = (status.advice, "yellow") if status.advice else (f"quality {status.quality:.0%}", "dim")
        rows.add_row("Fetal", Text.assemble((_bpm(status.fetal_bpm), "bold cyan"), "   ", note))
        rows.add_row("Maternal", Text(_bpm(status.maternal_bpm), "magenta"))
        rows.add_row("Trend", self._trend_text())
        rows.add_row("Leads", self._contact_text(status))
        rows.add_row("Run", self._run_text(status))
        return Panel(
            Group(rows),
            title=Text(tidy_note(self._run.source)),
            title_align="left",
            subtitle=Text("Research software, not a medical device. Ctrl-C stops.", "dim"),
            subtitle_align="left",
        )

    def _trend_text(self) -> Text:
        bars = ASCII_BARS if self._console.options.ascii_only else BARS
        low, high = TREND_BPM
        scale = f" {low:.0f}-{high:.0f}"
        width = max(1, self._console.width - LABEL_WIDTH - len(scale) - 6)  # borders and padding
        text = Text(no_wrap=True)
        for bpm in list(self._trend)[-width:]:
            if bpm is None:
                text.append(" ")
            else:
                level = math.floor((bpm - low) / (high - low) * len(bars))
                text.append(bars[min(max(level, 0), len(bars) - 1)], "cyan" if low <= bpm < high else "red")
        text.pad_right(width - len(text))
        return text.append(scale, "dim")

    def _contact_text(self, status: Status) -> Text:
        if status.stale or not self._contact:
            return Text("unknown", "dim")
        return Text("   ").join(
            Text.assemble(f"{tidy_note(label)} ", (contact.state, CONTACT_STYLES[contact.state]))
            for label, contact in zip(self._run.info.labels, self._contact, strict=False)
        )

    def _run_text(self, status: Status) -> Text:
        parts = [Text(clock_text(status.time_s))]
        if status.battery_percent is not None:
            parts.append(Text(f"battery {status.battery_percent}%"))
        if status.save_error:
            parts.append(Text(f"NOT SAVING: {status.save_error}", "bold red"))
        elif status.saving:
            parts.append(Text("saving", "green"))
        return Text("   ").join(parts)
