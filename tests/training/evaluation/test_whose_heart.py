"""Timers, footfalls, twins and falls on a few real abdomens. docs/accuracy.md has the whole tables."""

import pytest

from tests.edge.engine.streams import model
from tests.training.evaluation.targets import figure, missed
from training.evaluation import falls, timers, twins
from training.evaluation.transplants import challenge_abdomens


@pytest.fixture(scope="module")
def abdomens(data):
    return challenge_abdomens(data / "test" / "cinc2013")


@pytest.fixture(autouse=True)
def four_leads_only(monkeypatch):
    for module in (falls, timers, twins):
        monkeypatch.setattr(module, "lead_choices", lambda model: {"four leads": True})


@pytest.mark.parametrize(
    "table", [timers.alone, timers.walking, timers.over_a_fetus, falls.slowing_to_a_stop]
)
def test_three_abdomens_meet_the_targets(abdomens, table):
    assert missed(table(abdomens[10:13], model())) == []


def test_a_flat_trace_is_shown(abdomens):
    assert missed(timers.flat_traces(abdomens[10:13], model())) == []


def test_twins_are_told_and_not_swapped(abdomens):
    assert missed(twins.transplanted(abdomens, model(), every=13)) == []


def test_real_decelerations_stay_above_their_floor(abdomens, data):
    table = falls.real(abdomens[10:12], data / "test" / "fhrma", model())
    assert figure(table, "four leads: shown under 100 bpm, %").value >= 70
    assert figure(table, "four leads: wrong, % of the time").met
