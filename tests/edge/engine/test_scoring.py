import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import Rate
from edge.scoring import match_beats, match_rates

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
