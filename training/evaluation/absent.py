"""The table on simulated wearers who carry no fetus. Unlike the adults' recordings, they have four leads."""

import numpy as np

from edge.models.extractor import Extractor
from firmware_bridge.simulation import Scenario
from training.evaluation.scores import run
from training.evaluation.simulated import wearers
from training.evaluation.tables import Case, Figure, Table, pooled

ALONE = {
    "a mother at rest": Scenario(40, fetal_bpm=None, maternal_bpm=70),
    "a mother at 135": Scenario(40, fetal_bpm=None, maternal_bpm=135),
    "a large mother in little noise": Scenario(40, fetal_bpm=None, maternal_uv=800, noise_uv=1),
    "ectopics and movement": Scenario(40, fetal_bpm=None, maternal_ectopics=0.15, motion=((12, 28),)),
    "atrial flutter": Scenario(40, fetal_bpm=None, maternal_bpm=150, maternal_pattern="flutter"),
    "atrial fibrillation": Scenario(40, fetal_bpm=None, maternal_bpm=110, maternal_pattern="fibrillation"),
    "maternal bigeminy": Scenario(40, fetal_bpm=None, maternal_pattern="bigeminy"),
    "noise alone": Scenario(40, fetal_bpm=None, maternal_uv=0, noise_uv=20),
}


def absent(model: Extractor) -> Table:
    rows: list[tuple[str | float, ...]] = []
    everything, cases, no_beats = [], [], np.zeros(0)
    for name, scenario in ALONE.items():
        outputs = [run(wearer, model) for wearer in wearers(scenario, model)]
        scores = [output.rate_score(no_beats) for output in outputs]
        qualities = [max(rate.quality for rate in output.rates) for output in outputs]
        rows.append((name, pooled(scores).shown_percent, 100 * max(qualities)))
        cases += [
            Case(f"{name}, wearer {number}", output, no_beats, score.shown + quality)
            for number, (output, score, quality) in enumerate(zip(outputs, scores, qualities, strict=True), 1)
        ]
        everything += scores
    figure = Figure("Fetal rate shown, % of the time", pooled(everything).shown_percent, most=0.1)
    return Table(
        "No fetus: simulation", ("Case", "Fetal rate shown %", "Highest quality %"), rows, [figure], cases
    )
