"""Reads a run folder: finished, still being written, or cut off by a power failure."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.results import RATE_HZ, AverageBeat, Beat, Contraction, LeadFigures, Rate, Trace, UterineActivity
from edge.runs import layout, tables
from edge.runs.events import Event
from edge.runs.participant import Participant
from edge.runs.summary import Tally, average_beat_from
from edge.runs.waveform import count_frames, read_trace
from firmware_bridge.recordings.zipped import unpacked

MAX_SUMMARY_BYTES = 16 * 2**20  # a week's episodes take well under one megabyte


@dataclass(frozen=True)
class SavedRun:
    """A run folder. Opening is cheap; beats and rates are read as they are asked for, in flat memory."""

    folder: Path
    source: str
    model: str
    unit: str
    """Of the waveforms: "uV", or "counts" when the source was not calibrated."""
    started: datetime | None
    """None for an analysed recording."""
    duration_s: float
    complete: bool
    """False while the run goes on, and for ever if it was cut off."""
    _stored: dict[str, Any] = field(repr=False, compare=False)

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @property
    def model_sha256(self) -> str | None:
        """Of the model's file. None for a classical method, and in a run that did not record it."""
        return self._stored.get("model_sha256")

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the leads that were analysed."""
        return tuple(self._stored.get("leads", ()))

    @property
    def participant(self) -> Participant:
        """Its code is empty and its week None where none was given."""
        return Participant(self._stored.get("participant") or "", self._stored.get("pregnancy_week"))

    @property
    def origin(self) -> str | None:
        """One of "live", "demo", "replay" and "recording"; None if the folder does not say."""
        return self._stored.get("origin") or ("demo" if self.source == "simulation" else None)

    @property
    def recording(self) -> dict[str, Any] | None:
        """Of an analysed recording: its `path`, and the options with which it was opened."""
        return self._stored.get("recording")

    @property
    def has_raw(self) -> bool:
        """Whether `open_recording(folder)` can give the raw signal. An analysed recording has none."""
        return (self.folder / layout.RAW_HEADER).is_file()

    def beats(self) -> Iterator[Beat]:
        """Both hearts' beats, each heart's in time order, with the intervals that the engine gave."""
        return tables.read_beats(self.folder)

    def rates(self) -> Iterator[Rate]:
        return tables.read_rates(self.folder)

    def events(self) -> list[Event]:
        """In time order."""
        return tables.read_events(self.folder, escaped=bool(self._stored.get(layout.NOTES_ESCAPED)))

    def uterine(self) -> Iterator[UterineActivity]:
        """A row for each second; none if the folder has no uterine.csv."""
        return tables.read_uterine(self.folder)

    def contractions(self) -> list[Contraction]:
        """The likely ones, in time order."""
        return tables.read_contractions(self.folder)

    def lead_figures(self) -> Iterator[LeadFigures]:
        """A row for each lead every 10 s; none if the folder has no leads.csv."""
        return tables.read_lead_figures(self.folder)

    def trace(self, start_s: float = 0.0, stop_s: float | None = None) -> Trace:
        """The waveforms and `heard` at `RATE_HZ`, cut to what was saved; NaN in gaps.

        Args:
            start_s: Where to begin, in seconds from the run's first sample.
            stop_s: Where to stop, in seconds; by default the end of the run.

        Example:
            >>> trace = open_run("out/a01").trace(start_s=10, stop_s=20)
            >>> trace.fetal[trace.heard].max()
        """
        stop = None if stop_s is None else round(stop_s * RATE_HZ)
        return read_trace(self.folder, round(start_s * RATE_HZ), stop)

    def average_beat(self) -> AverageBeat | None:
        """The last one of the run; None if no fetus was heard."""
        return average_beat_from(self._stored.get("average_beat"))

    def summary(self) -> dict[str, Any]:
        """The content of summary.json; for a run that is not complete, brought up to date from its tables."""
        if self.complete and "fetal" in self._stored:  # the phone leaves the figures out
            return dict(self._stored)
        return self._stored | Tally.of(self.folder, self.labels).figures() | {"duration_s": self.duration_s}

    def headline(self) -> str:
        """The outcome in a few words."""
        summary = self.summary()
        fetal, reasons = summary["fetal"], list(summary["share_without_rate"])
        if fetal["median_bpm"] is None:
            return "no fetal rate" + (f" ({reasons[0].replace('_', ' ')})" if reasons else "")
        return f"fetal rate {fetal['share_with_rate']:.0%} of the time, median {fetal['median_bpm']:.0f} bpm"


def open_run(folder: Path | str) -> SavedRun:
    """Open a run, finished or not. Raises `FecgError` if it is no run, is damaged or is of a newer format.

    Args:
        folder: A folder that `fecg analyze` or `fecg monitor` wrote, or the phone's zip of one.

    Example:
        >>> open_run("out/a01").summary()["fetal"]["median_bpm"]
    """
    folder = unpacked(Path(folder))
    path = folder / layout.SUMMARY
    if not folder.exists():
        raise FecgError(f"{folder}: no such run folder.")
    if not path.is_file():
        raise FecgError(
            f"{folder}: not a run folder, as it has no {layout.SUMMARY}. "
            "Name a folder that `fecg monitor` or `fecg analyze` wrote."
        )
    try:
        if path.stat().st_size > MAX_SUMMARY_BYTES:
            raise ValueError("too large")
        return _from_summary(folder, json.loads(path.read_bytes()))
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise FecgError(f"{path}: damaged, or not written by fecg. Analyse the recording again.") from error


def list_runs(root: Path | str) -> list[SavedRun]:
    """The run folders directly inside `root`, newest first. Links and whatever is no run are left out.

    Args:
        root: The folder given to `--out`. If it does not exist there are no runs.

    Example:
        >>> [run.headline() for run in list_runs("runs")]
    """
    root = Path(root)
    dated = []
    for folder in root.iterdir() if root.is_dir() else ():
        try:
            if folder.is_dir() and not folder.is_symlink():
                run = open_run(folder)
                dated.append((run.started.timestamp() if run.started else folder.stat().st_mtime, run))
        except (FecgError, OSError):
            continue
    return [run for _, run in sorted(dated, key=lambda pair: (pair[0], pair[1].name), reverse=True)]


def _from_summary(folder: Path, stored: dict[str, Any]) -> SavedRun:
    if stored["format"] != layout.FORMAT:
        raise ValueError(stored["format"])
    if stored["version"] > layout.VERSION:
        raise FecgError(
            f"{folder}: written in run format {stored['version']}, and this fecg reads up to "
            f"{layout.VERSION}. Upgrade fecg-edge."
        )
    duration_s = float(stored["duration_s"])
    if not stored["complete"]:
        duration_s = max(duration_s, count_frames(folder) / RATE_HZ)
    return SavedRun(
        folder=folder,
        source=stored["source"],
        model=stored["model"],
        unit=stored["unit"],
        started=datetime.fromisoformat(stored["started"]) if stored["started"] else None,
        duration_s=duration_s,
        complete=stored["complete"],
        _stored=stored,
    )
