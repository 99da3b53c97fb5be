import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import FecgError, Rate
from edge.scoring import annotated, is_irregular, is_right_mean, match_beats, match_rates, mean_with_interval

REFERENCE_S = np.arange(0.25, 20, 0.5)  # 120 bpm; 36 beats lie inside the first and last second


def counts(found_s, reference_s=REFERENCE_S):
    score = match_beats(found_s, reference_s, 20)
    return score.hits, score.false, score.missed


def test_the_tolerance_is_fifty_milliseconds():
    assert counts(REFERENCE_S + 0.049) == (36, 0, 0)
    assert counts(REFERENCE_S - 0.051) == (0, 36, 36)


def test_beats_pair_one_to_one():
    score = match_beats(np.concatenate([REFERENCE_S, REFERENCE_S + 0.01]), REFERENCE_S, 20)
    assert (score.sensitivity, score.ppv, score.f1) == pytest.approx((100, 50, 200 / 3))


def test_what_is_not_annotated_is_not_scored():
    kept = (REFERENCE_S > 3) & ((REFERENCE_S < 8) | (REFERENCE_S > 15))
    assert counts(REFERENCE_S, REFERENCE_S[kept]) == (18, 0, 0)


@given(st.sets(st.integers(2, 37)))
def test_each_dropped_beat_is_one_miss(dropped):
    assert counts(np.delete(REFERENCE_S, list(dropped))) == (36 - len(dropped), 0, len(dropped))


def test_interval_errors_ignore_a_constant_delay():
    found_s = REFERENCE_S + 0.02
    found_s[10] += 0.004
    assert np.sort(np.abs(match_beats(found_s, REFERENCE_S, 20).interval_errors_ms))[-3:] == pytest.approx(
        [0, 4, 4]
    )


def test_a_rate_is_wrong_beyond_ten_bpm_and_the_first_five_seconds_do_not_count():
    rates = [Rate(time_s, bpm, None, 1) for time_s, bpm in ((1, 60), (6, 129), (7, 131), (8, None), (9, 240))]
    score = match_rates(rates, REFERENCE_S)
    assert (score.rows, score.shown, score.wrong) == (4, 3, 2)
    assert match_rates(rates, np.zeros(0)).wrong == 3
    assert match_rates(rates, REFERENCE_S).wrong_percent_of_time == 50
    assert match_rates([], REFERENCE_S, None).rows == 0


def beats_s(*intervals_s):
    return np.cumsum(np.concatenate([[0], *intervals_s]))


def steady(bpm, from_s, to_s):
    return [Rate(time_s, bpm, None, 1) for time_s in np.arange(from_s, to_s, 0.25)]


def test_timing_errors_are_those_of_the_hits_in_any_order():
    score = match_beats(REFERENCE_S[::-2] + 0.02, REFERENCE_S[::-1], 20)
    assert score.timing_errors_ms == pytest.approx([20] * 18)


@pytest.mark.parametrize("bad", [[1.0, np.nan], [[1.0], [2.0]]])
def test_what_is_no_list_of_times_is_refused(bad):
    with pytest.raises(FecgError, match="found beats"):
        match_beats(bad, REFERENCE_S, 20)


@pytest.mark.parametrize("interval_s", [1.9, 2.0, 2.2])
def test_a_very_slow_heart_is_not_taken_for_missing_annotation(interval_s):
    reference_s = beats_s([0.43] * 20, [interval_s] * 10, [0.43] * 20)
    doubled_s = np.concatenate([reference_s, reference_s[20:30] + interval_s / 2])
    assert match_beats(doubled_s, reference_s, 60).false == 10
    for irregular in (False, True, None):
        assert match_rates(steady(120 / interval_s, 15, 20), reference_s, irregular).wrong_percent == 100
        assert match_rates(steady(60 / interval_s, 15, 20), reference_s, irregular).wrong == 0


@pytest.mark.parametrize("pauses_s", [[2.1], [2.1, 9], [4, 4]])
def test_a_pause_that_the_rhythm_does_not_explain_is_missing_annotation(pauses_s):
    reference_s = beats_s([0.5] * 20, pauses_s, [0.5] * 20)
    assert annotated(np.array([9.8, 11.0]), reference_s).tolist() == [True, False]
    assert is_right_mean(np.array([9.8]), np.array([120.0]), reference_s).all()
    assert not is_irregular(reference_s, reference_s).any()


def test_an_irregular_rhythm_is_judged_by_its_mean_rate():
    every_third_dropped_s = beats_s([0.4, 0.8] * 30)  # 150 and 75 bpm from beat to beat, and 100 on average
    for bpm, wrong_by_mean in ((100, 0), (108, 0), (118, 100), (82, 100), (150, 100)):
        for irregular in (True, None):
            score = match_rates(steady(bpm, 5, 30), every_third_dropped_s, irregular)
            assert score.wrong_percent == wrong_by_mean
    assert match_rates(steady(100, 5, 30), every_third_dropped_s).wrong_percent == 100


def test_either_window_may_bear_a_rate_out():
    reference_s = beats_s([0.5] * 20, [1.0] * 4, [0.5] * 20)  # around 12 s: 60 bpm over 4 s, 90 over 8 s
    right = is_right_mean(np.full(4, 12.0), np.array([60, 75, 90, 120]), reference_s)
    assert right.tolist() == [True, False, True, False]


def test_the_rule_follows_the_reference_from_moment_to_moment():
    ectopic, deceleration = [0.3, 0.56], np.linspace(0.43, 0.9, 12)
    reference_s = beats_s(
        [0.43] * 30, ectopic, [0.43] * 30, deceleration, deceleration[::-1], [0.3, 0.6] * 30
    )
    assert not is_irregular(np.arange(0, 40.0), reference_s).any()
    assert is_irregular(np.arange(46, 68.0), reference_s).all()


def test_the_interval_of_a_mean():
    values = np.random.default_rng(0).normal(80, 5, 100)
    mean, low, high = mean_with_interval(values)
    margin = 1.96 * values.std() / 10
    assert (mean, low, high) == pytest.approx((values.mean(), mean - margin, mean + margin), abs=0.08)
    assert mean_with_interval([100, 100, 100, 40])[2] == 100
    assert np.isnan(mean_with_interval([97])[1:]).all()
