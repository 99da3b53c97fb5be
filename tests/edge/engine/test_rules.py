"""Each rule that withholds a rate, on beats that give every other rule no cause."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge.engine.quality.findings import Findings, Twin
from edge.engine.quality.gate import RuleGate
from edge.engine.quality.guard import SignalCheck
from edge.engine.quality.rules import RULES
from edge.engine.timers.timer import Timer
from edge.engine.tracking.identity import Identity, Likeness
from edge.models.calibration import Calibration
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_wearer, series

RANDOM = np.random.default_rng(0)
FETAL = 215 + 3 * np.sin(np.arange(40) / 3)
VARYING = RANDOM.normal(215, 6, 80)
STRIDES = RANDOM.normal(260, 6.5, 40)
CLEAN = SignalCheck(
    noise=0.1, spread=0.1, weakest_latest=0.85, least_sure_phase=0.95, under_maternal=0.1, last_solid=1e9
)


OWN, OTHER = Likeness([1.0] * 40, 0.05, 0), Likeness([0.2] * 40, 0.9, 0)
TIMER = Timer(FETAL.mean(), (215.0,), np.ones((1, 220)), 0, 0)
APART = Twin(None, series([190] * 45).positions)


def gate(
    fetal=None, maternal=None, timers=(), new_weights=False, calibration=None, start=0, shown=False, **found
):
    fetal, maternal = fetal or series(FETAL), maternal or series([370] * 60)
    history = SimpleNamespace(end=fetal.positions[-1], timers=timers)
    findings = Findings(history, SimpleNamespace(new_weights=new_weights), fetal, maternal, 0.0)
    vars(findings).update({"check": CLEAN, "qrs_hz": 35, "ring": 0.9} | found)
    return RuleGate(findings, calibration or Calibration(), start, shown)


CASES = [
    ("no_interval", {"fetal": series(FETAL[:30])}),
    ("locked_to_mother", {"fetal": series(VARYING), "maternal": series(VARYING)}),
    ("locked_to_mother", {"fetal": series(VARYING.reshape(-1, 2).sum(axis=1)), "maternal": series(VARYING)}),
    ("mother_unheard", {"maternal": series([])}),
    ("mother_unheard", {"maternal": series([370] * 25, (0.1,))}),
    (
        "maternal_bigeminy",
        {"fetal": series([300, *RANDOM.normal(720, 10, 40)]), "maternal": series([700] * 50)},
    ),
    ("locked_to_timer", {"fetal": series(FETAL.mean() + RANDOM.normal(0, 1, 40)), "timers": (TIMER,)}),
    ("other_twin", {"twin": APART, "likeness": OTHER, "likeness_to_twin": OWN}),
    (
        "other_twin",
        {"twin": Twin(None, series(FETAL).positions), "likeness": OTHER, "likeness_to_twin": OTHER},
    ),
    ("new_weights", {"new_weights": True}),
    ("next_beats_unseen", {"fetal": series(FETAL, [0.97] * 30 + [0.1] * 10)}),
    ("long_pause", {"fetal": series([*2.5 * FETAL[:30], 1400, *2.5 * FETAL[:9]])}),
    ("too_broad", {"qrs_hz": 12}),
    ("nothing_follows", {"check": None}),
    ("nothing_follows", {"check": CLEAN._replace(last_solid=6000)}),
    ("too_regular", {"fetal": series([215] * 40)}),
    ("footfall", {"fetal": series(STRIDES), "ring": 0.995, "check": CLEAN._replace(flicker=0.25)}),
    ("beats_only_due", {"fetal": series(FETAL, (0.99, 0.05))}),
    ("beats_between", {"check": CLEAN._replace(between=0.5)}),
    ("beats_between", {"check": CLEAN._replace(between_latest=0.5)}),
    ("beats_between", {"check": CLEAN._replace(between_pauses=0.5)}),
    ("empty_beats", {"check": CLEAN._replace(empty=0.2)}),
    ("low_quality", {"calibration": Calibration(offset=-20)}),
    ("heart_changed", {"may_be_another_heart": True}),
]


def test_clear_beats_pass_every_rule():
    assert gate().decide(30).trusted


@pytest.mark.parametrize(("name", "case"), CASES, ids=[name for name, _ in CASES])
def test_a_rule_withholds_the_rate_and_is_named(name, case):
    decision = gate(**case).decide(30)
    assert decision.rule.name == name
    assert not decision.trusted
    assert decision.locked == (name in ("locked_to_mother", "mother_unheard", "maternal_bigeminy"))


def test_every_rule_has_a_case_and_a_sentence():
    assert [rule.name for rule in RULES] == list(dict(CASES))
    assert all(rule.why[0].isupper() and rule.why.endswith(".") for rule in RULES)


def test_exactly_the_rows_without_a_rate_name_a_rule():
    rates = run_wearer(Wearer(Scenario(24, fetal_stop_s=15), 1)).rates
    assert {(rate.fetal_bpm is None, rate.rule in dict(CASES)) for rate in rates} == {
        (True, True),
        (False, False),
    }


@pytest.mark.parametrize("maternal_rr", [410, 900])
def test_a_slow_heart_at_another_rate_than_hers_is_no_bigeminy(maternal_rr):
    fetal = series([300, *np.random.default_rng(0).normal(720, 10, 24)])
    assert not gate(fetal, series([maternal_rr] * 50)).decide(20).locked


@pytest.mark.parametrize(
    ("quality", "new", "going_on"), [(0.88, False, False), (0.91, False, True), (0.94, True, True)]
)
def test_a_rate_goes_on_at_a_lower_quality_than_it_needs_to_begin(quality, new, going_on):
    even = Calibration(slope=1e-9, offset=np.log(quality / (1 - quality)))
    for shown, trusted in ((False, new), (True, going_on)):
        decided = gate(calibration=even, start=6_100, shown=shown)
        assert [decided.decide(number).trusted for number in (31, 28, 30)] == [trusted] * 3


def test_an_ectopic_beat_does_not_move_the_rate():
    decided = gate(series([200] * 30 + [140, 260] + [200] * 9), series([]))
    assert [decided.decide(number).bpm for number in range(28, 34)] == pytest.approx([150] * 6, abs=2)


def test_a_known_heart_may_be_as_regular_as_a_timer_or_in_step_with_its_twin():
    assert (
        gate(series([215] * 40), likeness=OWN, identity=Identity(None, 140, 6400, 10_000)).decide(30).trusted
    )
    in_step = Twin(None, series(FETAL).positions)
    assert gate(twin=in_step, likeness=OWN, likeness_to_twin=OTHER).decide(30).trusted
