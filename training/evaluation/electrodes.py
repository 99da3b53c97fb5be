"""The table on a user's own recordings of adults: is the model fooled by her electrodes, or deafened?"""

from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import condition_whole
from edge.models.extractor import Extractor
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation import Scenario, Wearer
from training.data.mixtures import usual_height
from training.evaluation.scores import run_samples
from training.evaluation.simulated import FIRST_SEED
from training.evaluation.tables import Case, Figure, Table, pooled

FETAL_SHARE = 0.2  # of the adult's QRS
FETAL_BPM = (140, 115, 165)  # in turn
SHORTEST_S = 10
FOOLED = "No fetus: rate shown, % of the time"
F1, SHOWN, WRONG = (
    "With a fetus: F1",
    "With a fetus: rate shown, % of the time",
    "With a fetus: wrong, % of rates",
)


def own_electrodes(folder: Path, model: Extractor) -> Table:
    """Every lead alone, as it is and with a simulated fetus added."""
    rows: list[tuple[str | float, ...]] = []
    alone, carrying, f1s, cases, no_beats = [], [], [], [], np.zeros(0)
    for path in find_recordings([folder]):
        recording = open_recording(path)
        if recording.duration_s < SHORTEST_S:
            raise FecgError(f"{path}: under {SHORTEST_S} s, which is too short to score")
        rate_hz = recording.info.rate_hz
        for label, lead in zip(recording.info.labels, recording.read().T, strict=True):
            name, adult = f"{path.stem}, {label}", lead[:, None]
            fetal, beats_s = _fetus(adult, rate_hz, len(rows))
            without, with_fetus = (run_samples(one, rate_hz, model) for one in (adult, adult + fetal))
            alone.append(fooled := without.rate_score(no_beats))
            carrying.append(score := with_fetus.rate_score(beats_s))
            f1s.append(with_fetus.beat_score(beats_s).f1)
            rows.append((name, fooled.shown_percent, f1s[-1], score.shown_percent, score.wrong_percent))
            cases.append(Case(f"{name}, no fetus", without, no_beats, 10 * fooled.shown_percent))
            cases.append(Case(name, with_fetus, beats_s, 100 - score.shown_percent + 10 * score.wrong))
    figures = [
        Figure(FOOLED, pooled(alone).shown_percent, most=0.1),
        Figure(F1, float(np.mean(f1s))),
        Figure(SHOWN, pooled(carrying).shown_percent),
        Figure(WRONG, pooled(carrying).wrong_percent),
    ]
    title = f"Adults of {folder.name}, alone and with a simulated fetus at {FETAL_SHARE:.0%} of their QRS"
    return Table(title, ("Lead", "Alone: shown %", "F1", "Rate shown %", "Wrong %"), rows, figures, cases)


def _fetus(adult: Floats, rate_hz: float, number: int) -> tuple[Floats, Floats]:
    size = FETAL_SHARE * usual_height(zero_gaps(condition_whole(adult, rate_hz))[0])
    bpm = FETAL_BPM[number % len(FETAL_BPM)]
    scenario = Scenario(len(adult) / rate_hz, leads=1, rate_hz=rate_hz, fetal_bpm=bpm, fetal_uv=size)
    wearer = Wearer(scenario, FIRST_SEED + number)
    return wearer.render().fetal, wearer.fetal_beats_s
