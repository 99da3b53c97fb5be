"""The tables on real fetuses without reference beats, where only the time shown can be known."""

import re
from pathlib import Path

import numpy as np

from edge.models.extractor import Extractor
from edge.results import ROW_S
from edge.scoring import SETTLE_S
from firmware_bridge.recordings import find_recordings, open_recording
from training.evaluation.scores import EngineOutput, run
from training.evaluation.tables import Case, Figure, Table

PREMATURE = 0.85  # of the median interval
EDF_HEADING = 256


def _shown(output: EngineOutput) -> float:
    return 100 * float(np.mean([r.fetal_bpm is not None for r in output.rates if r.time_s >= SETTLE_S]))


def ectopics(folder: Path, model: Extractor) -> Table:
    """The premature beats are model-labelled: the engine's own reliable beats that come early."""
    rows: list[tuple[str | float, ...]] = []
    cases = []
    for path in find_recordings([folder]):
        output = run(open_recording(path), model)
        timed = [(b.time_s, b.interval_s) for b in output.beats if b.heart == "fetal" and b.interval_s]
        times_s, intervals_s = np.array(timed).reshape(-1, 2).T
        early_s = times_s[intervals_s < PREMATURE * np.median(intervals_s)] if timed else times_s
        marks = np.array([rate.irregular for rate in output.rates])
        marked = marks[(early_s / ROW_S).astype(int)].sum() / max(len(early_s), 1)
        rows.append((path.stem, _shown(output), len(early_s), 100 * marked, 100 * marks.mean()))
        cases.append(Case(path.stem, output, np.zeros(0), 100 - _shown(output)))
    shown, _, marked, _ = np.array([row[1:] for row in rows]).mean(axis=0).tolist()
    return Table(
        "Real ectopic beats",
        ("Record", "Rate shown %", "Premature beats", "Of them marked %", "Marked irregular % of the time"),
        rows,
        [
            Figure("Rate shown, % of the time", shown, least=95),
            Figure("Premature beats at which the rate is marked irregular, %", marked, least=90),
        ],
        cases,
    )


def by_week(folders: list[Path], model: Extractor) -> Table:
    rows: list[tuple[str | float, ...]] = []
    for path in find_recordings(folders):
        with path.open("rb") as file:
            week = re.search(rb"Gestation_(\d+)", file.read(EDF_HEADING))
        output = run(open_recording(path), model)
        shown_bpm = [rate.fetal_bpm for rate in output.rates if rate.fetal_bpm]
        median_bpm = float(np.median(shown_bpm)) if shown_bpm else ""
        rows.append((week[1].decode() if week else "not stated", path.stem, _shown(output), median_bpm))
    return Table("Before labour, by week", ("Week", "Record", "Rate shown %", "Median bpm"), sorted(rows), [])
