import json
import math
import tracemalloc
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from edge.measures import Episode, Measurer, measure
from edge.results import Beat, Rate
from tests.edge.measures.traces import steps, trace


def beats_with(intervals_s):
    times_s = np.cumsum([interval or 0.4 for interval in intervals_s]).tolist()
    return [Beat(t, "fetal", 1.0, True, interval) for t, interval in zip(times_s, intervals_s, strict=True)]


def test_a_steady_heart():
    measures = measure(*trace(steps(level=150), 600))
    assert (measures.baseline_bpm, measures.mean_rr_ms, measures.signal_loss_percent) == (150, 400, 0)
    assert measures.accelerations == measures.decelerations == ()
    assert measures.stv_ms == measures.sdnn_ms == measures.rmssd_ms == measures.pnn50_percent == 0
    assert measures.stv_minutes == 10


def test_episodes_are_found_with_their_time_and_size_and_do_not_move_the_baseline():
    measures = measure(*trace(steps((100, 30, 20), (300, 60, -40)), 600))
    assert measures.baseline_bpm == 140
    assert measures.accelerations == (Episode(100, 30, 160, 20),)
    assert measures.decelerations == (Episode(300, 60, 100, -40),)
    assert json.loads(json.dumps(asdict(measures)))["decelerations"][0]["change_bpm"] == -40


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("length_s", "change", "count"), [(15, 15, 1), (14.75, 30, 0), (60, 14.5, 0)])
def test_fifteen_by_fifteen(sign, length_s, change, count):
    measures = measure(*trace(steps((200, length_s, sign * change)), 400))
    assert len(measures.accelerations if sign > 0 else measures.decelerations) == count


def test_a_v_shaped_fall_is_timed_from_leaving_the_baseline():
    (fall,) = measure(*trace(lambda t: 140 - max(0, 25 - 1.5 * abs(t - 200)), 600)).decelerations
    assert (fall.peak_bpm, fall.duration_s) == (115, pytest.approx(26.5, abs=0.5))


def test_one_early_beat_on_a_small_rise_is_no_acceleration():
    assert measure(*trace(steps((200, 30, 8), (210, 0.5, 40)), 600)).accelerations == ()


def test_eight_minutes_down_is_a_deceleration_and_twenty_is_a_new_baseline():
    (fall,) = measure(*trace(steps((900, 480, -50)), 2400)).decelerations
    assert fall.duration_s == 480
    measurer = Measurer()
    measurer.add(*trace(steps((1200, 1200, -30)), 2400))
    assert measurer.baseline()[[4 * 1100, 4 * 1300]].tolist() == [140, 110]
    assert measurer.measures().baseline_range_bpm == (110, 140)
    assert measurer.measures().decelerations == measurer.measures().accelerations == ()


def varying(bpm, seed=0):
    """Adds a few bpm of slow variability."""
    slow = np.convolve(np.random.default_rng(seed).normal(size=16_000), np.hanning(60), "same")
    slow *= 2 / slow.std()
    return lambda t: bpm(t) + slow[round(4 * t)]


def measure_rates(bpm, duration_s):
    return measure([], (Rate(row / 4, bpm(row / 4), None, 1.0) for row in range(4 * duration_s)))


@given(
    st.sampled_from([600, 900, 1500, 3600]),
    st.integers(40, 570),
    st.sampled_from([0, 0.1, 0.5, 0.9, 1]),
    st.sampled_from([(140, 80), (150, 120), (140, 115), (120, 60), (175, 100)]),
    st.integers(0, 99),
)
@settings(phases=[Phase.generate])
def test_a_fall_of_under_ten_minutes_is_a_deceleration_wherever_it_lies(run_s, fall_s, place, levels, seed):
    fall_s = min(fall_s, run_s - 150)
    start_s, (level, floor) = round(place * (run_s - fall_s)), levels
    measures = measure_rates(varying(steps((start_s, fall_s, floor - level), level=level), seed), run_s)
    (fall,) = measures.decelerations
    assert (fall.start_s, fall.duration_s) == pytest.approx((start_s, fall_s), abs=15)
    assert (fall.prolonged, fall.ongoing) == (fall.duration_s > 180, place == 1)
    assert measures.accelerations == ()
    assert measures.baseline_range_bpm == pytest.approx((level, level), abs=8)


def test_the_rebound_after_a_prolonged_deceleration_is_no_acceleration():
    measures = measure_rates(steps((900, 300, -60), (1210, 90, 25), (1600, 30, 25)), 1800)
    assert measures.decelerations == (Episode(900, 300, 80, -60, prolonged=True),)
    assert measures.accelerations == (Episode(1600, 30, 165, 25),)


@pytest.mark.parametrize("after_s", [40, 200, 900])
@pytest.mark.parametrize("fall_s", [720, 1800])
def test_the_recovery_from_a_lasting_fall_is_no_acceleration(fall_s, after_s):
    measures = measure_rates(varying(steps((900, fall_s, -60))), 900 + fall_s + after_s)
    assert measures.accelerations == measures.decelerations == ()
    assert measures.baseline_range_bpm == pytest.approx((80, 140), abs=3)


@pytest.mark.parametrize("change", [19, 25, 100])
def test_the_time_between_long_rises_is_no_deceleration(change):
    measures = measure_rates(varying(steps((900, 240, change), (1400, 240, change))), 2400)
    assert (len(measures.accelerations), measures.decelerations) == (2, ())


@pytest.mark.parametrize("bpm", [35, 55, 240, 330])
def test_any_rate_that_lasts_is_the_baseline(bpm):
    measures = measure_rates(steps(level=bpm), 660)
    assert (measures.baseline_bpm, measures.decelerations, measures.too_short) == (bpm, (), False)


def test_a_run_too_short_to_tell_says_so():
    for heart in (steps(level=80), steps((40, 440, -60))):
        measures = measure_rates(heart, 480)
        assert (measures.too_short, measures.baseline_bpm, measures.decelerations) == (True, None, None)
    either = measure_rates(steps((360, 240, 40), level=130), 600)
    assert (either.too_short, either.accelerations) == (True, ())


def test_the_baseline_starts_afresh_after_a_long_loss_and_is_not_drawn_through_it():
    measurer = Measurer()
    measurer.add(*trace(steps((2400, 300, -25), level=150), 2700, lost=[(900, 2400)]))
    np.testing.assert_array_equal(measurer.baseline()[[3599, 3600, 9599, 9600]], [150, np.nan, np.nan, 125])
    assert measurer.measures().decelerations == ()


def test_decelerations_that_fill_most_of_the_time_do_not_become_the_baseline():
    measures = measure(*trace(lambda t: 140 - max(0, 60 - 1.6 * abs(t % 120 - 60)), 1200))
    assert measures.baseline_bpm == pytest.approx(140, abs=1.5)
    assert (len(measures.decelerations), measures.accelerations) == (10, ())


def test_lost_signal_neither_splits_a_deceleration_nor_makes_one():
    assert len(measure(*trace(steps((200, 60, -40)), 600, lost=[(225, 235)])).decelerations) == 1
    assert measure(*trace(steps((200, 20, -40)), 600, lost=[(203, 217)])).decelerations == ()


def test_short_term_variation_of_epochs_that_alternate_by_a_known_step():
    times_s = np.arange(0.2, 600, 0.4).tolist()
    beats = [Beat(t, "fetal", 1.0, True, 0.400 + 0.008 * (int(t / 3.75) % 2)) for t in times_s]
    assert measure(beats, trace(steps(), 600)[1]).stv_ms == 8


def test_short_term_variation_leaves_out_decelerations_and_minutes_under_half_valid():
    measures = measure(*trace(steps((110, 30, -40)), 600, lost=[(305, 345), (425, 440)]))
    assert (measures.stv_minutes, measures.stv_ms) == (7, 0)
    assert measures.signal_loss_percent == pytest.approx(100 * 55 / 600, abs=0.01)


@given(st.lists(st.floats(0.4, 0.435), min_size=110, max_size=200))
@settings(max_examples=15)
def test_interval_statistics_are_the_textbook_ones(intervals_s):
    measures, ms = measure(beats_with(intervals_s), []), 1000 * np.array(intervals_s)
    assert measures.mean_rr_ms == pytest.approx(ms.mean(), abs=0.01)
    assert measures.sdnn_ms == pytest.approx(ms.std(ddof=1), abs=0.01)
    assert measures.rmssd_ms == pytest.approx(math.sqrt(np.mean(np.diff(ms) ** 2)), abs=0.01)


def test_pnn50_counts_steps_over_50_ms():
    assert measure(beats_with([0.40, 0.45, 0.40, 0.46] * 50 + [0.40]), []).pnn50_percent == 50


@pytest.mark.parametrize("ectopic_s", [[0.28, 0.56], [0.36, 0.44], [0.84], [0.28, 0.56] * 4])
def test_ectopic_intervals_are_counted_and_left_out_of_all_variability(ectopic_s):
    cycles = ([0.42] * 12 + ectopic_s) * 60 + [0.42] * 12
    measures = measure(beats_with(cycles), trace(steps(), 300)[1])
    assert (measures.ectopic_intervals, measures.intervals) == (60 * len(ectopic_s), 61 * 12)
    assert measures.stv_ms == measures.sdnn_ms == measures.rmssd_ms == measures.pnn50_percent == 0


def test_bigeminy_has_no_variability_to_report_and_a_sudden_fall_is_not_ectopic():
    bigeminy = measure(beats_with([0.3, 0.56] * 400), trace(steps(), 340)[1])
    assert bigeminy.stv_ms is bigeminy.sdnn_ms is bigeminy.rmssd_ms is None
    assert measure(*trace(steps((100, 60, -60)), 300)).ectopic_intervals == 0


def test_nothing_is_taken_across_a_gap_or_from_the_mother_or_an_unreliable_beat():
    beats = beats_with([0.4] * 50 + [None] + [0.5] * 50)
    beats[20:20] = [Beat(8.1, "maternal", 1.0, True, 0.8)]
    beats.append(Beat(46.0, "fetal", 0.2, False, 0.25))
    measures = measure(beats, [])
    assert (measures.intervals, measures.mean_rr_ms, measures.rmssd_ms) == (100, 450, 0)


def test_too_little_signal_gives_no_measure_rather_than_zero():
    measures = measure(*trace(steps(), 600, lost=[(20, 600)]))
    absent = {name for name, value in asdict(measures).items() if value is None}
    assert set(asdict(measures)) - absent == {
        "signal_loss_percent",
        "unassessed_s",
        "stv_minutes",
        "intervals",
        "ectopic_intervals",
        "too_short",
        *("baseline_changes", "unseen_dips", "rmssd_is_upper_bound", "span_s", "stretches"),
    }
    assert measures.unassessed_s == 20
    assert measure([], []).signal_loss_percent is None


def test_feeding_in_pieces_gives_the_same_measures():
    beats, rates = trace(lambda t: 140 + 25 * math.sin(t / 20) ** 9, 400, lost=[(50, 70)])
    measurer = Measurer()
    for piece in range(10):
        measurer.add(beats[piece * 100 : (piece + 1) * 100], rates[piece * 160 : (piece + 1) * 160])
        measurer.measures()
    assert measurer.measures() == measure(beats, rates)


def test_it_keeps_under_a_megabyte_a_day():
    measurer = Measurer()
    tracemalloc.start()
    beats = (Beat(0.4 * index, "fetal", 1.0, True, 0.4) for index in range(9000))
    measurer.add(beats, (Rate(0.25 * index, 150.0, None, 1.0) for index in range(14_400)))
    hour_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 24 * hour_bytes < 1_000_000
