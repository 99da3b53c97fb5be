from itertools import groupby, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.core.freshness import Freshness
from edge.results import Rate, Reason, Results
from firmware_bridge.blocks import Block
from tests.edge.daemon.rig import INFO, ramp

MOVING, NOISY, FAINT = Reason.MOVEMENT, Reason.POOR_CONTACT, Reason.NO_FETAL_SIGNAL


def statuses(reasons):
    """The status after each second, in which the engine gives that reason; None is an irregular rate."""
    freshness = Freshness(INFO, 0.0)
    for second, reason in enumerate(reasons):
        bpm = None if reason else 140.0
        rates = tuple(Rate(second + row / 4, bpm, 70.0, 0.9, reason, not reason) for row in range(4))
        freshness.receive([Block(500 * second, ramp(0, 500))], second + 1)
        freshness.analysed(Results(rates=rates), 500 * (second + 1), 0.0)
        yield freshness.status(second + 1)


def test_reasons_that_take_turns_give_one_advice():
    assert {status.reason for status in statuses([MOVING, NOISY] * 15)} == {MOVING}


def test_a_reason_that_lasts_is_shown_within_five_seconds_and_the_first_at_once():
    shown = [status.reason for status in statuses([Reason.LEARNING] + [MOVING] * 10 + [FAINT] * 5)]
    assert (shown[0], shown[1], shown[-1]) == (Reason.LEARNING, MOVING, FAINT)


@given(st.lists(st.sampled_from([MOVING, NOISY, FAINT, None]), max_size=60))
def test_advice_stays_a_while_is_recent_and_never_delays_a_rate(reasons):
    shown = list(statuses(reasons))
    for second, (status, reason) in enumerate(zip(shown, reasons, strict=True)):
        assert (status.fetal_bpm is None, status.reason is None) == (bool(reason), not reason)
        assert status.irregular == (not reason) and not status.withdrawn().irregular
        assert status.reason in reasons[max(0, second - 6) : second + 1]
    advised = groupby((status for status in shown if status.reason), lambda status: status.reason)
    assert all(b - a >= 4 for a, b in pairwise(next(same).time_s for _, same in advised))


def test_the_loss_of_the_fetus_is_told_at_once_with_the_last_rate_and_its_age():
    *_, unsure, first, later = statuses([None] * 5 + [Reason.UNCERTAIN_BEATS] * 2 + [Reason.FETUS_LOST] * 2)
    assert (unsure.last_bpm, first.reason, first.advice) == (None, Reason.FETUS_LOST, later.advice)
    assert (later.fetal_bpm, later.last_bpm, later.last_heard_s) == (None, 140, 4.75)
    assert later.remark.endswith("The last rate was 140 bpm, 4 s ago.")
    assert later.withdrawn().last_bpm is None


@pytest.mark.parametrize(
    ("twins", "pairs", "told"),
    [
        (False, [(140, None)], [False]),
        (True, [(None, None), (140, None), (140, 120), (None, 120)], [False, True, False, True]),
        (False, [(140, 120), (140, None)], [False, True]),
    ],
    ids=["one baby", "twins expected", "a second heart that stops"],
)
def test_one_heart_of_two_is_said_plainly(twins, pairs, told):
    freshness = Freshness(INFO, 0.0, twins=twins)
    for second, ((bpm, second_bpm), wanted) in enumerate(zip(pairs, told, strict=True)):
        rate = Rate(second, bpm, 70.0, 0.9, None if bpm else FAINT, second_bpm=second_bpm)
        freshness.receive([Block(500 * second, ramp(0, 500))], second + 1)
        freshness.analysed(Results(rates=(rate,)), 500 * (second + 1), 0.0)
        status = freshness.status(second + 1)
        assert (status.second_bpm, "only one heart is heard" in status.remark) == (second_bpm, wanted)
    assert freshness.status(second + 5).second_bpm is None
