"""The shipped int8 model where there is no fetus, and on abnormal rhythms."""

import pytest

from edge.models.registry import DEFAULT_MODEL, load_model
from tests.training.evaluation.targets import missed
from training.evaluation.suite import tables_for


@pytest.fixture(scope="module")
def tables(data):
    return tables_for(load_model(DEFAULT_MODEL), data)


@pytest.mark.parametrize("name", ["textile", "mitdb", "maternal"])
def test_on_adults(tables, name):
    if name not in tables:
        pytest.skip(f"the recordings for {name} are not here")
    assert missed(tables[name]()) == []


def test_no_fetus_on_eight_leads_or_in_an_emptied_abdomen(tables):
    assert missed(tables["ludb"]()) == missed(tables["emptied"]()) == []


def test_real_ectopics_keep_their_rate_and_are_marked(tables):
    assert missed(tables["ectopics"]()) == []


def test_a_fifth_of_the_transplanted_rhythms_stay_above_their_floors(data):
    # These guard against getting worse. The targets are for the whole table, which docs/accuracy.md gives.
    table = tables_for(load_model(DEFAULT_MODEL), data, every=5)["transplants-one-lead"]()
    found = {figure.name.partition(",")[0]: figure.value for figure in table.figures}
    for group, f1, shown, wrong in (
        ("60 to 320 bpm", 95, 72, 0.5),
        ("setting in abruptly", 95, 72, 0.5),
        ("35 to 55 bpm", 70, 40, 0.5),
        ("irregular", 90, 50, 3),
    ):
        assert found[f"{group}: F1"] >= f1
        assert found[f"{group}: shown"] >= shown
        assert found[f"{group}: wrong"] <= wrong
    assert found["irregular: marked irregular"] >= 45
    assert found["60 to 320 bpm: marked irregular"] <= 2
