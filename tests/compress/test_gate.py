import numpy as np
import pytest

from compress.gate.signals import ABNORMAL, NO_FETUS, PLAIN, WEAK, gate_signals
from compress.gate.verdict import faults
from compress.verify import Scores
from edge.models.registry import load_model

SCENES = 32


def scores(f1=100.0, shown=95.0, wrong=0.0):
    return Scores(*(np.broadcast_to(value, SCENES).astype(float) for value in (f1, 100, shown, wrong)))


def test_the_floors_part_the_default_model_from_a_detector_with_no_network(no_network):
    (weak,) = (holdout for holdout in gate_signals(1, 12) if holdout.name == WEAK)
    assert faults({WEAK: weak.scores(load_model())}) == []
    card = {WEAK: weak.scores(no_network)}
    assert any("weak signals: F1" in fault for fault in faults(card, source=card))


@pytest.mark.parametrize(
    ("name", "now", "then", "words"),
    [
        (PLAIN, scores(f1=98.5), scores(), "F1 falls from 100.0 to 98.5"),
        (WEAK, scores(shown=91), scores(), "the time shown falls from 95.0 to 91.0 %"),
        (ABNORMAL, scores(wrong=1), scores(), "a wrong rate rises from 0.0 to 1.0 %"),
        (NO_FETUS, scores(0, 0.8, 0.8), scores(0, 0), "a fetal rate rises"),
        (PLAIN, scores(shown=0), scores(shown=0), "0.0 % of the time, under the floor"),
        (ABNORMAL, scores(wrong=5), scores(wrong=5), "a wrong rate is shown 5.0 % of the time"),
        (NO_FETUS, scores(0, 3, 3), scores(0, 3, 3), "a fetal rate is shown 3.0 % of the time"),
        ("her recordings", scores(f1=40, wrong=9), scores(f1=42, wrong=9), "F1 falls"),
    ],
)
def test_each_way_of_being_worse_is_named_and_only_wrong_rates_cannot_be_waived(name, now, then, words):
    (fault,) = faults({name: now}, {name: then})
    assert fault.startswith(f"{name}: ") and words in fault
    assert bool(faults({name: now}, {name: then}, max_drop=100)) == ("l rate" in words or "g rate" in words)


def test_one_scene_lost_to_rounding_is_no_fault():
    one = np.arange(SCENES) == 0
    now = scores(f1=100 - 60 * one, shown=95 - 95 * one, wrong=20 * one)
    assert faults({WEAK: now}, {WEAK: scores()}) == []


def test_a_model_of_several_leads_is_given_as_many():
    assert {source.info.leads for holdout in gate_signals(6, 1) for source, _ in holdout.cases} == {6}
