"""The live readout on a terminal: a panel that redraws itself."""

import sys
from collections import deque

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from edge.results import Contact, Rate
from edge.runs.events import tidy_note
from edge.runs.wording import clock_text
from edge.sinks.lines import bpm_text, changes
from edge.sinks.sink import ORIGIN_NOTICES, Run, Status, Update

BARS = "▁▂▃▄▅▆▇█"
ASCII_BARS = "_.,-~=*^"
TREND_BPM = (100.0, 180.0)  # 10 bpm a bar, so that an acceleration shows; it widens for rates beyond it
TREND_STEP_BPM = 10
TREND_S = 300  # the widest terminal's worth, at a second a column
LABEL_WIDTH = 8
CONTACT_STYLES = {"good": "green", "noisy": "yellow", "off": "bold red"}


class PanelReadout:
    accepts_batches = True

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
        self._run: Run | None = None
        self._trend: deque[Rate] = deque(maxlen=TREND_S)
        self._interference = ""
        self._contact: tuple[Contact, ...] = ()
        self._shown: tuple[object, ...] = ()

    def open(self, run: Run) -> None:
        self._run, self._contact, self._interference = run, (), ""
        self._trend.clear()
        self._live.start()

    def write(self, update: Update) -> None:
        self._trend.extend(rate for rate in update.results.rates if rate.time_s % 1 == 0)
        for notice in update.results.notices:
            if notice.kind == "interference":
                self._interference = f"Interference at {clock_text(notice.time_s)}: {notice.note}"
        self._contact = update.results.contact or self._contact
        if changes(update.status) != self._shown:
            self._shown = changes(update.status)
            self._live.start()  # the wait for a wearing can come before any run
            self._live.update(self._panel(update.status), refresh=True)

    def close(self) -> None:
        self._live.stop()

    def _panel(self, status: Status) -> Panel:
        run, parts = self._run, list[RenderableType]()
        notice = ORIGIN_NOTICES[run.origin] if run else ""
        if notice:
            parts.append(Text(notice, "bold black on yellow", justify="center"))
        parts.append(self._rows(run, status) if run and not status.waiting else Text(status.advice, "yellow"))
        parts += [Text(warning, "yellow") for warning in (self._interference, status.disk_warning) if warning]
        return Panel(
            Group(*parts),
            title=Text(tidy_note(run.source)) if run else None,
            title_align="left",
            subtitle=Text("Research software, not a medical device. Ctrl-C stops.", "dim"),
            subtitle_align="left",
            border_style="yellow" if notice else "none",
        )

    def _rows(self, run: Run, status: Status) -> Table:
        rows = Table.grid(padding=(0, 2))
        rows.add_column(style="dim", width=LABEL_WIDTH)
        rows.add_column()
        note = (status.remark, "yellow") if status.remark else (f"quality {status.quality:.0%}", "dim")
        rows.add_row("Fetal", Text.assemble((bpm_text(status.fetal_bpm), "bold cyan"), "   ", note))
        if status.twins_expected:
            rows.add_row("Second", Text(bpm_text(status.second_bpm), "bold cyan"))
        rows.add_row("Maternal", Text(bpm_text(status.maternal_bpm), "magenta"))
        rows.add_row("Trend", self._trend_text([rate.fetal_bpm for rate in self._trend]))
        if status.twins_expected:
            rows.add_row("Second", self._trend_text([rate.second_bpm for rate in self._trend]))
        rows.add_row("Leads", self._contact_text(run, status))
        rows.add_row("Run", self._run_text(status))
        return rows

    def _trend_text(self, rates_bpm: list[float | None]) -> Text:
        bars = ASCII_BARS if self._console.options.ascii_only else BARS
        width = max(1, self._console.width - LABEL_WIDTH - len(" 100-180") - 6)  # borders and padding
        trend = rates_bpm[-width:]
        steps = [bpm // TREND_STEP_BPM for bpm in trend if bpm is not None]
        low = min([TREND_BPM[0], *(step * TREND_STEP_BPM for step in steps)])
        high = max([TREND_BPM[1], *((step + 1) * TREND_STEP_BPM for step in steps)])
        text = Text(no_wrap=True)
        for bpm in trend:
            text.append(" " if bpm is None else bars[int((bpm - low) / (high - low) * len(bars))], "cyan")
        text.pad_right(width - len(text))
        return text.append(f" {low:.0f}-{high:.0f}", "dim" if (low, high) == TREND_BPM else "bold")

    def _contact_text(self, run: Run, status: Status) -> Text:
        if status.stale or not self._contact:
            return Text("unknown", "dim")
        return Text("   ").join(
            Text.assemble(f"{tidy_note(label)} ", (contact.state, CONTACT_STYLES[contact.state]))
            for label, contact in zip(run.info.labels, self._contact, strict=False)
        )

    def _run_text(self, status: Status) -> Text:
        parts = [Text(clock_text(status.time_s))]
        if status.participant:
            parts.append(Text(status.participant))
        if status.week:
            parts.append(Text(f"week {status.week}"))
        if status.battery_percent is not None:
            parts.append(Text(f"battery {status.battery_percent}%"))
        if status.save_error:
            parts.append(Text(f"NOT SAVING: {status.save_error}", "bold red"))
        elif status.saving:
            parts.append(Text("saving", "green"))
        return Text("   ").join(parts)
