"""Writes a run folder so that it is valid at every moment."""

import json
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from edge.results import RATE_HZ, AverageBeat, Results
from edge.runs import layout
from edge.runs.cutting import cut_raw, cut_tables
from edge.runs.events import Event
from edge.runs.files import FOLDER_MODE, AppendFile, replace_text
from edge.runs.opening import open_run
from edge.runs.participant import Participant
from edge.runs.rows import RowMaker
from edge.runs.summary import Tally, average_beat_to, with_morphology
from edge.runs.tables import Tables
from edge.runs.waveform import WaveformWriter
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings.raw_record import RawWriter

MAX_UNSAVED_BYTES = 2**20  # over an hour of rows can wait in memory for space on the disk
SUMMARY_EVERY_S = 30.0  # of signal: how old the averaged beat of a run that is cut off can be


class RunWriter:
    """Each method does all that it can before it raises an `OSError`, and later calls still work.

    With `started` and no `recording` the run is a live one, and its raw signal is saved too. `origin` and
    `recording` go into the summary as they are, and come back as those properties of `SavedRun`.
    """

    def __init__(
        self,
        folder: Path,
        *,
        source: str,
        model: str,
        info: StreamInfo,
        started: datetime | None = None,
        origin: str | None = None,
        recording: dict[str, Any] | None = None,
        model_sha256: str | None = None,
        twins_expected: bool = False,
    ) -> None:
        self._model_sha256, self._twins_expected = model_sha256, twins_expected
        self.folder, self.started = folder, started
        self._source, self._model, self._info = source, model, info
        self._origin, self._recording = origin or (None if started else "recording"), recording
        self._duration_s = self._summarised_s = 0.0
        self._average_beat: AverageBeat | None = None
        self._tally, self._rows = Tally(info.labels), RowMaker(info.labels)
        self.participant = self._summarised_participant = Participant()
        """May be set at any time, and is saved by the next `sync` or `close`."""
        names = (layout.EVENTS, *layout.COLUMNS, layout.MORPHOLOGY)  # events go first
        self._unsaved = {name: bytearray() for name in names}
        folder.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
        self._tables: dict[str, AppendFile] = {}
        for name in self._unsaved:
            if name not in layout.MADE_WHEN_NEEDED:
                self._table(name).sync()
        self._waveform = WaveformWriter(folder, info.unit)
        self._write_summary(complete=False)
        self._raw = RawWriter(folder, info) if started and not recording else None

    def add(self, results: Results, events: Sequence[Event] = (), blocks: Sequence[Block] = ()) -> None:
        blocks = [block for block in blocks if len(block.samples)]
        ends_s = [block.end_index / self._info.rate_hz for block in blocks]
        ends_s += [(trace.first_index + len(trace.fetal)) / RATE_HZ for trace in results.traces]
        self._duration_s = max([self._duration_s, *ends_s, *(rate.time_s for rate in results.rates[-1:])])
        self._average_beat = results.average_beat or self._average_beat
        self._tally.add(results)
        if sum(map(len, self._unsaved.values())) > MAX_UNSAVED_BYTES:
            for rows in self._unsaved.values():
                rows.clear()
            self._rows.restate()
        for name, text in self._rows.rows(results, events).items():
            self._unsaved[name] += text.encode()
        _attempt_all(
            *([partial(self._raw.append, block) for block in blocks] if self._raw else []),
            self._write_rows,
            *[partial(self._waveform.add_trace, trace) for trace in results.traces],
            partial(self._waveform.add_beats, results.beats),
        )

    def sync(self) -> None:
        """Makes what was added survive a power cut."""
        _attempt_all(
            *([self._raw.sync] if self._raw else []),
            *[table.sync for table in self._tables.values()],
            self._waveform.sync,
            self._refresh_summary,
        )

    def close(self, end_s: float | None = None) -> None:
        """Marks the run complete, if everything could be written.

        With `end_s`, all that was added from that time on is taken out of every file and figure.
        """
        _attempt_all(*([self._raw.sync] if self._raw else []), partial(self._finish, end_s), self.abandon)

    def abandon(self) -> None:
        """Closes the files and leaves the run incomplete."""
        for table in self._tables.values():
            table.close()
        self._waveform.close()
        if self._raw:
            self._raw.close()

    def _finish(self, end_s: float | None) -> None:
        if end_s is not None:  # the raw signal first: on a full disk, that makes room for the rest
            self._duration_s = min(self._duration_s, end_s)
            if self._raw:
                cut_raw(self.folder, self._info, end_s)
        self._write_rows()
        for table in self._tables.values():
            table.sync()
        if end_s is not None:
            cut_tables(self.folder, end_s)
            self._waveform.cut(end_s, Tables(self.folder).beats())
        if end_s is not None or self._tally.heart_changes_s:  # a change may be told after the beats behind it
            self._write_summary(complete=False)  # a long run's figures take a while
            self._tally = open_run(self.folder).as_measured().tally()
        self._waveform.finish()
        self._write_summary(complete=True)

    def _write_rows(self) -> None:
        for name, rows in self._unsaved.items():
            if rows:
                self._table(name).append(bytes(rows))
                rows.clear()

    def _table(self, name: str) -> AppendFile:
        if name not in self._tables:
            self._tables[name] = AppendFile(self.folder / name)
        table = self._tables[name]
        if name in layout.COLUMNS and not table.size:
            table.append(f"{layout.COLUMNS[name]}\n".encode())
        return table

    def _refresh_summary(self) -> None:
        due = self._duration_s - self._summarised_s >= SUMMARY_EVERY_S
        if due or self.participant != self._summarised_participant:
            self._write_summary(complete=False)

    def _write_summary(self, complete: bool) -> None:
        participant = self.participant
        summary = {
            "format": layout.FORMAT,
            "version": layout.VERSION,
            layout.NOTES_ESCAPED: True,
            "complete": complete,
            "participant": participant.code or None,
            "pregnancy_week": participant.week,
            "source": self._source,
            "origin": self._origin,
            "recording": self._recording,
            "model": self._model,
            "model_sha256": self._model_sha256,
            "started": self.started.isoformat(timespec="seconds") if self.started else None,
            "duration_s": round(self._duration_s, 3),
            "rate_hz": float(self._info.rate_hz),
            "leads": list(self._info.labels),
            "unit": self._info.unit,
            "twins_expected": self._twins_expected,
            **(self._tally.figures(round(self._duration_s, 3)) if complete else {}),
            "morphology": None,
            "average_beat": average_beat_to(self._average_beat),
        }
        if complete:
            summary = with_morphology(summary, Tables(self.folder).morphology())
        replace_text(self.folder / layout.SUMMARY, json.dumps(summary, indent=2) + "\n")
        self._summarised_s, self._summarised_participant = self._duration_s, participant


def _attempt_all(*steps: Callable[[], None]) -> None:
    failures = []
    for step in steps:
        try:
            step()
        except OSError as error:
            failures.append(error)
    if failures:
        raise failures[0]
