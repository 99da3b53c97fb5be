"""A run as CSV tables. A missing value is an empty cell."""

import glob
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from edge.export.signals import Waveforms, has_uterine, remarks, signals_of
from edge.results import Beat
from edge.runs import EventKind, SavedRun
from edge.runs.corrected import checked_spans
from edge.runs.outputs import whole_file
from edge.runs.recording import recording_of
from edge.runs.text import escape_text, quoted
from firmware_bridge.blocks import Block

Row = Sequence[object]
PIECE = 10_000  # samples that are turned into text at a time
BEAT_COLUMNS = ("time_s", "heart", "confidence", "reliable", "interval_s")


def export_csv(run: SavedRun, folder: Path) -> Iterator[Path]:
    """Yields each file once it is written."""
    for signals in signals_of(run):
        yield _write_signals(folder / f"{run.name}-{signals.name}.csv", signals)
    for name, heading, rows in _tables(run):
        yield _write_rows(folder / f"{run.name}-{name}.csv", heading, rows)


def export_checked(run: SavedRun, folder: Path) -> Iterator[Path]:
    """Writes each stretch that a reader has checked into `checked/`, as a recording with reference beats.

    Those of an earlier export are removed, since a reader may have withdrawn them.
    """
    spans = checked_spans(run.corrections_of("fetal"))
    recording = recording_of(run, outside=True) if spans else None
    for old in (folder / "checked").glob(f"{glob.escape(run.name)}-checked-*"):
        old.unlink()
    if not recording:
        return
    beats_s = np.array([beat.time_s for beat in run.beats() if beat.heart == "fetal" and beat.reliable])
    for start_s, stop_s in spans:
        first, samples = round(start_s * recording.info.rate_hz), recording.read(start_s, stop_s)
        inside_s = beats_s - first / recording.info.rate_hz
        inside_s = inside_s[(inside_s >= 0) & (inside_s < len(samples) / recording.info.rate_hz)]
        if len(inside_s):  # a list of no beats cannot be told from a missing one
            stem = folder / "checked" / f"{run.name}-checked-{first}"
            blocks = [Block(at, samples[at : at + PIECE]) for at in range(0, len(samples), PIECE)]
            signal = Waveforms("raw", recording.info, len(samples), blocks.__iter__)
            yield _write_signals(Path(f"{stem}.csv"), signal)
            yield _write_rows(Path(f"{stem}.fqrs.txt"), ["time (s)"], ([f"{one:.4f}"] for one in inside_s))


def _tables(run: SavedRun) -> Iterator[tuple[str, Row, Iterable[Row]]]:
    yield "beats", BEAT_COLUMNS, map(_beat_row, run.beats())
    rates = ((r.time_s, r.fetal_bpm, r.maternal_bpm, r.quality, r.reason) for r in run.rates())
    yield "rates", ("time_s", "fetal_bpm", "maternal_bpm", "quality", "reason"), rates
    yield "events", ("time_s", "kind", "note"), _event_rows(run)
    if has_uterine(run):
        yield "uterine", ("time_s", "activity"), ((row.time_s, row.activity) for row in run.uterine())
    if run.summary()["second_heart"]:
        yield "second_heart", ("time_s", "bpm"), ((rate.time_s, rate.second_bpm) for rate in run.rates())
        yield "second_beats", BEAT_COLUMNS, map(_beat_row, run.second_beats())
    if averages := run.morphology():
        yield "morphology", list(averages[0].figures()), (list(one.figures().values()) for one in averages)
        waves = (
            (one.start_s, *(None if np.isnan(cell) else f"{cell:.6g}" for cell in row))
            for one in averages
            for row in np.column_stack([one.times_ms, one.samples, one.leads.T])
        )
        yield "averages", ("start_s", "time_ms", "combined", *map(escape_text, run.labels)), waves


def _beat_row(beat: Beat) -> Row:
    return beat.time_s, beat.heart, beat.confidence, int(beat.reliable), beat.interval_s


def _event_rows(run: SavedRun) -> Iterator[Row]:
    for time_s, _, kind, note in remarks(run):
        yield time_s, kind, note
    for event in run.events():
        is_number = event.kind == EventKind.CLOCK_SET
        yield event.time_s, event.kind, event.note if is_number else escape_text(event.note)


def _line(row: Row) -> str:
    return ",".join("" if cell is None else quoted(str(cell)) for cell in row) + "\n"


def _write_rows(path: Path, heading: Row, rows: Iterable[Row]) -> Path:
    with whole_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        text.write(_line(heading))
        text.writelines(map(_line, rows))
    return path


def _write_signals(path: Path, signals: Waveforms) -> Path:
    info = signals.info
    row_format = "%.6f" + ",%.10g" * info.leads + "\n"
    with whole_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        heading = ["time (s)", *(escape_text(f"{label} ({info.unit})") for label in info.labels)]
        text.write(_line(heading))
        for block in signals.blocks():
            times_s = np.arange(block.first_index, block.end_index) / info.rate_hz
            values = np.column_stack([times_s, block.samples]).ravel().tolist()
            text.write((row_format * len(times_s) % tuple(values)).replace("nan", ""))
    return path
