"""The app's measures, and the other figures of its summary, against Python's from the same zip."""

from dataclasses import replace

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edge.results import Results
from edge.runs.summary import Tally
from tests.edge.measures.traces import steps, trace
from tests.edge.phone.stored import assert_alike, piece, store

LAST_DIGIT = 0.0101  # figures are rounded to 0.01, and a sum in another order may fall on the other side
START_S = st.integers(0, 1500)
EPISODE = st.tuples(START_S, st.sampled_from([10, 20, 60, 200, 400, 700]), st.integers(-45, 35))
LOSS = st.tuples(START_S, st.sampled_from([2, 30, 90, 400])).map(lambda loss: (loss[0], sum(loss)))


def with_ectopics(beats, random):
    """One beat in fifty comes early, and so has a pause after it."""
    beats = list(beats)
    for at in range(1, len(beats) - 1):
        beat, after = beats[at : at + 2]
        if beat.interval_s and after.interval_s and random.random() < 0.02:
            early_s = random.uniform(0.05, 0.35) * beat.interval_s
            beats[at] = replace(beat, time_s=beat.time_s - early_s, interval_s=beat.interval_s - early_s)
            beats[at + 1] = replace(after, interval_s=after.interval_s + early_s)
    return beats


@settings(max_examples=6)
@given(
    st.integers(100, 1800), st.integers(100, 170), st.lists(EPISODE, max_size=2), st.lists(LOSS, max_size=3)
)
@example(0, 140, [], [])
@example(200, 140, [], [(0, 200)])
@example(480, 80, [], [])  # too low to be a baseline so soon
@example(600, 130, [(360, 240, 40)], [])  # either level may be the baseline
@example(900, 150, [(0, 300, -60), (800, 100, 25)], [])  # opens in a fall, and ends in a rise
@example(1800, 140, [(900, 300, -60), (1210, 90, 25), (1600, 30, 25)], [(1000, 1030)])  # a rebound
@example(2700, 140, [(1200, 800, -30), (2400, 240, 90)], [])  # a new baseline, and a tachycardia
@example(2000, 150, [(1700, 300, -25)], [(300, 1700)])  # it starts afresh
def test_the_figures_are_pythons(port, tmp_path_factory, duration_s, level, episodes, lost):
    course, random = steps(*episodes, level=level), np.random.default_rng(duration_s)
    beats, rates = trace(lambda t: max(40, course(t)) + 4 * np.sin(t / 3) * np.sin(t / 17), duration_s, lost)
    stored = store(port, [piece(Results(tuple(with_ectopics(beats, random)), tuple(rates)))])
    run = stored.downloaded(tmp_path_factory.mktemp("zip"))
    theirs = Tally.of(run.folder, run.labels).figures()
    assert_alike({key: run._stored[key] for key in theirs}, theirs, LAST_DIGIT)
