"""The count of a guided recording, and when a study's words are due."""

import numpy as np
import pytest

from edge.results import ROW_S, Rate, Results
from edge.sinks.sink import Status, Update
from edge.web.progress import Progress
from edge.web.study_file import StudyFile

STUDY = StudyFile({"und": "Sofa"}, 20, low_bpm=110, high_bpm=160, outside_after_s=60)


def followed(*stretches, study=STUDY, twins=False):
    """Each stretch is its seconds, its rate and any second rate."""
    progress, now_s = Progress(study), 0
    for length_s, bpm, second_bpm, *_ in ((*stretch, None) for stretch in stretches):
        times_s = np.arange(now_s, now_s := now_s + length_s, ROW_S).tolist()
        rates = tuple(Rate(time_s, bpm, 80, 0.9, second_bpm=second_bpm) for time_s in times_s)
        progress.add(Update(Status(now_s, twins_expected=twins), Results(rates=rates)))
    return progress


def test_only_time_with_a_rate_counts_however_long_the_run():
    guide = followed((100, 140), (4000, None), (50, 62), (30, None)).json()
    assert (guide["usable_s"], guide["unheard_s"], guide["range_bpm"]) == (150, 30, [62, 140])
    assert (guide["last_bpm"], guide["last_ago_s"]) == ([62], 30.25)


def test_a_stray_rate_does_not_count_as_having_found_the_baby():
    assert followed(*[(58, None), (2, 140)] * 5).json()["unheard_s"] == 300
    assert followed((58, None), (12, 140)).json()["unheard_s"] == 0
    assert followed(*[(1, None), (5, 140)] * 50).json()["unheard_s"] < 20


def test_a_lost_link_counts_as_not_heard_though_no_rows_come():
    progress = followed((30, 140))
    for time_s in (32, 100):
        progress.add(Update(Status(time_s).withdrawn()))
    assert progress.json()["unheard_s"] == 68


@pytest.mark.parametrize(
    ("stretches", "outside_s"),
    [
        ([(50, 80), (20, 140), (50, 80)], None),
        ([(61, 80), (600, 140)], 100),  # the words stay after a recovery
        ([(61, 170)], 100),
        ([(20, 90), (40, None), (5, 90)], 100),  # a gap is no recovery
        ([(30, 80), (3, 140), (30, 80)], 100),  # nor is a stray rate
        ([(5, 80), (600, None)], None),
        ([(61, 140, 80)], 100),
    ],
)
def test_the_studys_limits(stretches, outside_s):
    assert followed((100, 140), *stretches).json()["outside_s"] == outside_s


@pytest.mark.parametrize("study", [None, StudyFile({"und": "Sofa"}, 20)])
def test_there_are_no_limits_of_our_own(study):
    assert followed((600, 50), (600, 240), study=study).json()["outside_s"] is None


def test_a_well_twin_does_not_stand_in_for_the_other():
    guide = followed((60, 140, 150), (30, 140, 80), (40, 140), (1, 140, 80), twins=True).json()
    assert (guide["usable_s"], guide["unheard_s"], guide["outside_s"]) == (91, 41, 60)
