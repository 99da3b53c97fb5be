"""Recordings scored against the reference beats beside them: scores.csv, and the means in scores.json."""

import glob
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from boards.errors import FecgError
from edge.results import ROW_S
from edge.runs import SavedRun, layout, open_run
from edge.runs.outputs import whole_file
from edge.scoring import BeatScore, RateScore, is_irregular, match_beats, match_rates, mean_with_interval
from edge.study.provenance import Options
from edge.study.sheets import SCORE_COLUMNS, VERSION, Cell, Row, sheet_path, write_sheet
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import Recording, find_beats, open_recording, read_beats

MEANS = {
    "f1": "F1",
    "sensitivity": "Sensitivity, %",
    "ppv": "PPV, %",
    "shown_percent": "Rate shown, % of the time",
    "wrong_percent": "Wrong, % of rates shown",
    "timing_error_ms": "Timing error, ms",
    "interval_error_ms": "Interval error, ms",
}
NOT_BEATS = (".hea", ".dat", ".edf", ".bdf", ".npy", ".npz", ".mat", ".json", ".png", ".pdf", ".mqrs")
FOLLOWS_MOTHER_F1 = 80  # a fetus's beats meet the mother's by chance with an F1 of about 20


@dataclass(frozen=True)
class Score:
    figures: Row
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class AnnotatedRecording:
    """A recording and its reference beats."""

    recording: Recording
    reference_file: Path
    reference_s: Floats

    @classmethod
    def open(cls, path: Path, options: Options) -> Self:
        recording = open_recording(path, options.leads, options.rate_hz, options.unit)
        file = find_beats(recording.path)
        if file is None:
            stem = recording.path.stem
            raise FecgError(f"{path}: no reference beats beside it, such as {stem}.fqrs or {stem}.fqrs.txt.")
        return cls(recording, file, read_beats(file, recording))

    def score_run(self, run: SavedRun) -> Score:
        run = run.as_measured()  # a reader's corrections are not the detector's work
        fetal, maternal = (
            self._match([beat.time_s for beat in run.beats() if beat.heart == heart])
            for heart in ("fetal", "maternal")
        )
        score = self._score(fetal, match_rates(run.rates(), self.reference_s, irregular=None))
        if maternal.f1 > max(FOLLOWS_MOTHER_F1, fetal.f1):
            return replace(score, warnings=(f"{self.reference_file}: these look like the mother's beats.",))
        return score

    def score_detector(self, folder: Path, name: str) -> Score:
        """Of the file or run folder in `folder` that is named after the recording."""
        if (folder / name / layout.SUMMARY).is_file():
            return self.score_run(open_run(folder / name))
        file = self._detector_file(folder, name)
        score = self._score(self._match(read_beats(file, self.recording, detected=True)), None)
        if file.samefile(self.reference_file):
            return replace(score, warnings=(f"{file}: this is the reference, scored against itself.",))
        return score

    def _detector_file(self, folder: Path, name: str) -> Path:
        if usual := find_beats(folder / f"{name}{self.recording.path.suffix}"):
            return usual
        named = sorted(folder.glob(f"{glob.escape(name)}.*"))
        files = [file for file in named if file.is_file() and file.suffix.lower() not in NOT_BEATS]
        if not files:
            raise FecgError(f"{folder}: no beats for {name}, such as {name}.fqrs or {name}.txt.")
        if len(files) > 1:
            raise FecgError(
                f"{folder}: both {files[0].name} and {files[1].name} could be its beats. Keep one."
            )
        return files[0]

    def _match(self, found_s: Sequence[float] | Floats) -> BeatScore:
        return match_beats(found_s, self.reference_s, self.recording.duration_s)

    def _score(self, beats: BeatScore, rates: RateScore | None) -> Score:
        irregular = is_irregular(np.arange(0, self.recording.duration_s, ROW_S), self.reference_s)
        figures: dict[str, Cell] = {
            **{key: getattr(beats, key) for key in ("f1", "sensitivity", "ppv", "hits", "false", "missed")},
            "timing_error_ms": _mean_size(beats.timing_errors_ms),
            "interval_error_ms": _mean_size(beats.interval_errors_ms),
            "irregular_reference_percent": 100 * float(irregular.mean()),
        }
        if rates:
            figures |= {"shown_percent": rates.shown_percent, "wrong_percent": rates.wrong_percent}
        return Score(figures)


def _mean_size(errors: Floats) -> float | None:
    return round(float(np.abs(errors).mean()), 3) if len(errors) else None


def means(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    """Each figure's mean over the records that have it, and its 95 % interval if they are several."""
    found = {}
    for key in MEANS:
        if values := [float(value) for row in rows if (value := row.get(key)) is not None]:
            mean, low, high = (
                None if math.isnan(end) else round(end, 3) for end in mean_with_interval(values)
            )
            found[key] = {"mean": mean, "low": low, "high": high, "records": len(values)}
    return found


def write_scores(
    out: Path,
    rows: Sequence[Row],
    averages: dict[str, dict[str, Any]],
    detector: str,
    model_sha256: str | None,
) -> Path:
    table = sheet_path(out, "scores", SCORE_COLUMNS)
    write_sheet(table, SCORE_COLUMNS, rows)
    about = {"format": "fecg-scores", "version": VERSION, "detector": detector, "records": len(rows)}
    with whole_file(table.with_suffix(".json")) as file:
        file.write(
            json.dumps(about | {"model_sha256": model_sha256, "means": averages}, indent=2).encode() + b"\n"
        )
    return table
