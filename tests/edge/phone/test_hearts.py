from dataclasses import asdict

import numpy as np
import pytest

from edge.daemon.hearts import Hearts
from edge.results import Beat, Rate, Reason, Results


@pytest.mark.parametrize(
    ("maternal_bpm", "confidence", "intervals_s", "worn"),
    [
        (80, 0, (3, 4), True),
        (None, 0.95, (0.5, 1.1), True),
        (None, 0.5, (0.75, 0.85), True),
        (None, 0.5, (0.3, 2), False),
    ],
    ids=["mother only", "fibrillation", "half believed", "crackle"],
)
def test_a_belt_is_taken_to_be_worn_as_in_python(port, maternal_bpm, confidence, intervals_s, worn):
    beats_s = np.cumsum(np.random.default_rng(0).uniform(*intervals_s, 300)).tolist()
    seconds = [
        Results(
            tuple(Beat(time_s, "maternal", confidence, True) for time_s in beats_s if int(time_s) == second),
            tuple(Rate(second + row / 4, None, maternal_bpm, 0, Reason.NO_FETAL_SIGNAL) for row in range(4)),
        )
        for second in range(90)
    ]
    hearts = Hearts()
    for results in seconds:
        hearts.add(results)
    idle_s = port.ask("idle", seconds=list(map(asdict, seconds)))
    assert [hearts.idle_s, idle_s] == pytest.approx([0, 0] if worn else [90, 90], abs=1.5)
