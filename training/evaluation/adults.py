"""The tables on adult hearts: silence where there is no fetus, and the mother's own beats."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from edge.engine.scoring import RateScore
from edge.models.extractor import Extractor
from firmware_bridge.recordings import find_recordings, open_recording
from training.evaluation.scores import reference_beats, run
from training.evaluation.tables import Case, Figure, Table, pooled

NO_BEATS = np.zeros(0)


def no_fetus(folder: Path, model: Extractor) -> Table:
    """A file named SUBJECT_ACTIVITY counts towards that activity."""
    cases, scores = [], []
    by_activity: dict[str, list[RateScore]] = defaultdict(list)
    for path in find_recordings([folder]):
        outcome = run(open_recording(path), model)
        scores.append(outcome.rate_score(NO_BEATS))
        cases.append(
            Case(path.stem, outcome, NO_BEATS, scores[-1].shown + max(r.quality for r in outcome.rates))
        )
        if activity := path.stem.partition("_")[2]:
            by_activity[activity].append(scores[-1])
    return Table(
        f"No fetus: {folder.name}",
        ("Record", "Fetal rate shown %", "Highest quality %"),
        [
            (case.name, score.shown_percent, 100 * max(rate.quality for rate in case.outcome.rates))
            for case, score in zip(cases, scores, strict=True)
        ],
        [
            Figure("Fetal rate shown, % of the time", pooled(scores).shown_percent, most=0.2),
            *(
                Figure(f"  in {name}", pooled(some).shown_percent, most=1)
                for name, some in by_activity.items()
            ),
        ],
        cases,
    )


def maternal_beats(folder: Path, model: Extractor) -> Table:
    scores = {
        path.stem: run(open_recording(path), model).beat_score(reference_beats(path), "maternal")
        for path in find_recordings([folder])
    }
    return Table(
        f"Maternal beats, from the abdominal leads: {folder.name}",
        ("Record", "F1", "Sensitivity", "PPV"),
        [(name, score.f1, score.sensitivity, score.ppv) for name, score in scores.items()],
        [Figure("Maternal F1", float(np.mean([score.f1 for score in scores.values()])), least=99)],
    )
