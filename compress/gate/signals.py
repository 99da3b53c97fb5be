"""What the gate plays. No network trains on these scenes, and no calibration is fitted on them."""

import numpy as np

from compress.verify import Holdout, InMemory
from training.data.library import Library
from training.data.rhythms import deceptive_rhythm, eventful_rhythm, fetal_rhythm
from training.evaluation.quality_scenes import Stream, steady_rhythm, with_fetus, without_fetus
from training.simulated import UNSEEN_SEED

SCENES = 32  # in each group
PLAIN, WEAK, ABNORMAL, BELTS = "plain signals", "weak signals", "abnormal rhythms", "belts"
NO_FETUS, REAL = "no fetus", "real backgrounds"
BELT_LEADS = 4  # such a scene takes about as many times longer, so there are fewer
# The fetal peak over the median size of the residual.
CLEAR_SIZES, WEAK_SIZES, BELT_SIZES = (8, 24), (3, 6), (5, 10)
_GOLDEN = (5**0.5 - 1) / 2  # steps of this share cover a range evenly, however few are taken


def gate_signals(leads: int = 1, scenes: int = SCENES, library: Library | None = None) -> list[Holdout]:
    """Each has as few leads as the model takes, but for the belts.

    Only the group that `library` adds holds real signals, so the floors mean the same on every machine.
    """
    simulated, belt = Library(), max(leads, BELT_LEADS)
    abnormal = (deceptive_rhythm, fetal_rhythm, deceptive_rhythm, eventful_rhythm)
    groups = {
        PLAIN: (scenes, simulated, (steady_rhythm,), CLEAR_SIZES, leads),
        WEAK: (scenes, simulated, (steady_rhythm,), WEAK_SIZES, leads),
        ABNORMAL: (scenes, simulated, abnormal, CLEAR_SIZES, leads),
        NO_FETUS: (scenes, simulated, (), CLEAR_SIZES, leads),
        BELTS: (-(-scenes // BELT_LEADS), simulated, (steady_rhythm,), BELT_SIZES, belt),
    }
    if library:
        groups[REAL] = (scenes, library, (steady_rhythm, fetal_rhythm), CLEAR_SIZES, leads)

    def stream(name: str, number: int) -> Stream:
        _, source, rhythms, (low, high), count = groups[name]
        rng = np.random.default_rng([UNSEEN_SEED + 3, list(groups).index(name), number])
        if not rhythms:
            return without_fetus(rng, source, count)
        size = low * (high / low) ** ((0.5 + number * _GOLDEN) % 1)
        return with_fetus(rng, source, rhythms[number % len(rhythms)], (size, size), count)

    streams = {name: [stream(name, number) for number in range(group[0])] for name, group in groups.items()}
    return [
        Holdout(name, tuple((InMemory(name, samples), beats_s) for samples, beats_s in some))
        for name, some in streams.items()
    ]
