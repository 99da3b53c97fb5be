"""What gaps, changes of heart and timing noise would hide."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edge
from edge.measures import Measurer, measure
from edge.measures.outcome import find_outcome
from edge.runs import wording
from firmware_bridge.simulation import Scenario, Wearer, wearer
from firmware_bridge.simulation.rhythm import make_rhythm
from tests.edge.measures.traces import steps, trace
from tests.edge.runs.scripted import course

DIP = course((150, 140), (180, 80), (210, 140))


@pytest.mark.parametrize(
    ("bpm", "lost", "expected"),
    [
        (DIP, [(170, 195)], [(170, 25, 100.5, False)]),
        (DIP, [(145, 190)], [(145, 45, 100, False)]),  # only the rise was seen
        (DIP, [(157, 204)], [(157, 47, 126.5, False)]),  # too little was seen for a deceleration
        (course((150, 140), (190, 60), (230, 140)), [(160, 222)], [(160, 62, 120.5, False)]),
        (DIP, [(170, 280)], [(170, 110, 100.5, True)]),
        (DIP, [(170, 300)], [(170, 130, 100.5, True)]),
        (DIP, [(158, 166)], []),  # the bottom was seen
        (DIP, [(179, 181)], []),
        (steps(), [(170, 195)], []),
        (course((150, 140), (170, 175), (190, 140)), [(185, 200)], []),  # the way down from an acceleration
    ],
)
def test_a_gap_at_the_bottom_of_a_fall_is_marked(bpm, lost, expected):
    dips = measure([], trace(bpm, 300, lost)[1]).unseen_dips
    assert [(d.start_s, d.duration_s, d.lowest_seen_bpm, d.ends_in_silence) for d in dips] == expected


@given(st.lists(st.tuples(st.none() | st.integers(50, 220), st.integers(1, 30)), max_size=12))
def test_the_lowest_rate_was_seen_and_is_no_higher_than_the_last_or_any_that_was_held(stretches):
    rates = np.array([bpm for bpm, rows in stretches for _ in range(rows)], float)
    outcome, seen = find_outcome(rates, 0), rates[np.isfinite(rates)]
    if not len(seen):
        assert outcome.lowest_bpm is outcome.last_bpm is None
        return
    assert outcome.lowest_bpm in seen
    assert outcome.last_bpm == seen[-1]
    assert outcome.lowest_bpm <= min([seen[-1], *(bpm for bpm, rows in stretches if bpm and rows >= 20)])


def test_no_measure_spans_a_change_of_heart_and_no_stretch_loses_its_episodes():
    def bpm(time_s):
        return 150 + 4 * np.sin(time_s / 3) if time_s < 430 else steps((600, 30, -30), level=120)(time_s)

    measurer = Measurer()
    measurer.heart_changed(430)
    measurer.add(*trace(bpm, 700))
    whole = measurer.measures()
    first, second = whole.stretches
    alone = measure(*trace(bpm, 430))
    assert (first.sdnn_ms, first.rmssd_ms) == (alone.sdnn_ms, alone.rmssd_ms)
    assert (second.baseline_bpm, second.stv_ms, second.span_s) == (120, 0, (430, 700))
    assert [fall.start_s for fall in whole.decelerations] == [600]
    assert replace(whole, decelerations=(), stretches=()) == first
    assert measurer.baseline()[[1700, 1740]] == pytest.approx([150, 120], abs=1)


def test_the_slope_of_a_change_of_baseline_is_no_short_term_variation():
    measures = measure(*trace(course((700, 140), (740, 80)), 1500))
    assert len(measures.baseline_changes) == 1
    assert measures.stv_ms == 0


def test_timing_noise_is_estimated_and_a_smooth_variation_is_not_taken_for_it():
    beats, _ = trace(lambda time_s: 140 + 6 * np.sin(1.5 * time_s), 300)
    clean = measure(beats, [])
    assert clean.timing_noise_ms < 0.5
    assert not clean.rmssd_is_upper_bound
    errors_s = np.diff(np.random.default_rng(0).normal(0, 0.003, len(beats)))
    noisy = measure(
        [replace(b, interval_s=b.interval_s + e) for b, e in zip(beats[1:], errors_s, strict=True)], []
    )
    assert noisy.timing_noise_ms == pytest.approx(3, rel=0.15)
    assert noisy.rmssd_is_upper_bound


@pytest.mark.parametrize(("leads", "fetal_uv"), [(4, 30), (4, 8), (1, 10)])
def test_a_flat_trace_through_the_engine_is_right_or_given_as_a_bound(monkeypatch, leads, fetal_uv):
    monkeypatch.setattr(wearer, "make_rhythm", lambda *a, **k: make_rhythm(*a, **{"variability": 0.007} | k))
    mother = Wearer(Scenario(duration_s=60, leads=leads, fetal_uv=fetal_uv, noise_uv=4), seed=2)
    true_ms = 1000 * np.sqrt(np.mean(np.diff(mother.fetal_beats_s, 2) ** 2))
    assert true_ms == pytest.approx(1.8, abs=0.2)
    measures = edge.analyze(mother.render().samples, 500).summary["measures"]
    print(f"true {true_ms:.1f} ms; given as {wording.rmssd(measures)}; noise {measures['timing_noise_ms']}")
    assert measures["rmssd_ms"] > 0.9 * true_ms
    assert wording.rmssd(measures).startswith("at most") or measures["rmssd_ms"] < 1.25 * true_ms
    assert measures["rmssd_ms"] ** 2 - 6 * measures["timing_noise_ms"] ** 2 < 1.5 * true_ms**2
