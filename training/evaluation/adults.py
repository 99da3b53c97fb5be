"""The tables on adult hearts: silence where there is no fetus, and the mother's own beats."""

from collections import defaultdict
from pathlib import Path

import edfio
import numpy as np

from edge.models.extractor import Extractor
from edge.scoring import RateScore
from firmware_bridge.recordings import find_recordings, open_recording
from training.evaluation.scores import reference_beats, run
from training.evaluation.tables import Case, Figure, Table, pooled

NO_BEATS = np.zeros(0)


def no_fetus(folder: Path, model: Extractor, leads: str | None = None) -> Table:
    """A file named SUBJECT_ACTIVITY counts towards that activity."""
    cases, scores = [], []
    by_activity: dict[str, list[RateScore]] = defaultdict(list)
    for path in find_recordings([folder]):
        if path.name == "waves.csv":  # LUDB's marks
            continue
        output = run(open_recording(path, leads=leads), model)
        scores.append(output.rate_score(NO_BEATS))
        cases.append(
            Case(path.stem, output, NO_BEATS, scores[-1].shown + max(r.quality for r in output.rates))
        )
        if activity := path.stem.partition("_")[2]:
            by_activity[activity].append(scores[-1])
    return Table(
        f"No fetus: {folder.name}",
        ("Record", "Fetal rate shown %", "Highest quality %"),
        [
            (case.name, score.shown_percent, 100 * max(rate.quality for rate in case.output.rates))
            for case, score in zip(cases, scores, strict=True)
        ],
        [
            Figure("Fetal rate shown, % of the time", pooled(scores).shown_percent, most=0.1),
            *(
                Figure(f"  in {name}", pooled(some).shown_percent, most=1)
                for name, some in by_activity.items()
            ),
        ],
        cases,
    )


def maternal_beats(folder: Path, model: Extractor) -> Table:
    """NIFECGDB's beats stand twice: in each EDF+ file, and in a `.qrs` copy that drops about one in fifteen.

    The target is held on the complete list, and the figure against the copy is given beside it.
    """
    rows: list[tuple[str | float, ...]] = []
    for path in find_recordings([folder]):
        output = run(open_recording(path), model)
        copied_s = reference_beats(path)
        complete_s = np.array([note.onset for note in edfio.read_edf(path).annotations])
        score, against_copy = (output.beat_score(beats_s, "maternal") for beats_s in (complete_s, copied_s))
        rows.append((path.stem, score.f1, against_copy.f1, 100 * (1 - len(copied_s) / len(complete_s))))
    f1, copy_f1, _ = np.array([row[1:] for row in rows]).mean(axis=0).tolist()
    return Table(
        f"Maternal beats, from the abdominal leads: {folder.name}",
        ("Record", "F1", "F1 against .qrs", "Beats that .qrs lacks %"),
        rows,
        [Figure("Maternal F1", f1, least=99), Figure("Maternal F1 against the .qrs copies", copy_f1)],
    )
