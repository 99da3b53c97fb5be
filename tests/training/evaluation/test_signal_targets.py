"""Uterine activity and lead figures against their targets, on as many records as a quick test can take."""

import numpy as np
import pytest
import wfdb

from edge.results import Contraction
from tests.edge.engine.streams import model
from tests.edge.engine.test_uterine import by_meter
from tests.training.evaluation.targets import missed, short
from training.evaluation import leads, uterine
from training.evaluation.uterine_scoring import reference_trace, score_uterine


def some_of(folder, pattern, tmp_path):
    paths = list(folder.glob(pattern))
    if not paths:
        pytest.skip(f"the recordings of {folder.name} are not here")
    for path in paths:
        (tmp_path / path.name).symlink_to(path)
    return tmp_path


def test_lead_figures_are_near_the_truth():
    assert missed(leads.against_truth(model())) == []


def test_the_best_lead_has_about_the_best_f1(data, tmp_path):
    table = leads.best_lead(some_of(data / "test" / "cinc2013", "a[01][167].*", tmp_path), model())
    assert len(table.rows) == 4
    assert missed(table) == []


@pytest.fixture(scope="module")
def correlation(data, tmp_path_factory):
    """Of uterine activity with every tocogram, without an ECG over it."""
    correlations = []
    for path in some_of(data / "test" / "tpehgt", "*", tmp_path_factory.mktemp("tpehgt")).glob("*.hea"):
        signals = wfdb.rdrecord(path.with_suffix("")).p_signal
        activity = by_meter(1000 * signals[:, :3], 20)
        correlations.append(score_uterine(activity, [], reference_trace(signals[:, 3], 20)).correlation)
    return np.mean(correlations)


def test_uterine_activity_stays_above_its_floor(correlation):
    assert correlation >= 0.6


@short("the correlation is 0.64")
def test_uterine_activity_follows_the_tocograms(correlation):
    assert correlation >= 0.65


def test_uterine_activity_follows_one_tocogram_through_the_engine(data, tmp_path):
    folder = some_of(data / "test" / "tpehgt", "p010.*", tmp_path)
    table = uterine.against_tocogram(folder, data / "train" / "silesia", model())
    assert missed(table) == []
    assert table.figures[2].value >= 75


def test_a_wearer_who_moves_has_no_contractions(data, tmp_path):
    table = uterine.during_movement(some_of(data / "test" / "textile", "s01_*", tmp_path), model())
    assert missed(table) == []
    assert {row[0]: row[2] > 50 for row in table.rows if row[0] in ("rest", "run")} == {
        "rest": True,
        "run": False,
    }


def test_a_peak_is_found_once_and_a_second_mark_is_false():
    reference = sum(np.exp(-0.5 * ((np.arange(900) - peak_s) / 15) ** 2) for peak_s in (200, 600))
    marks = [Contraction(peak_s - 20, peak_s, peak_s + 20) for peak_s in (30, 190, 220, 400)]
    score = score_uterine(np.where(np.arange(900) < 450, reference, np.nan), marks, reference)
    assert (score.peaks, score.hits, score.false, score.known_percent) == (2, 1, 2, 50)
    assert score.correlation == pytest.approx(1)
