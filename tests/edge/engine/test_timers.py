"""A board's tick must never stand in for the baby, but a very regular heart must still be shown."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge import Reason
from edge.core.wear import WearDetector
from edge.scoring import match_rates
from firmware_bridge.simulation import Scenario, Wearer
from firmware_bridge.simulation.pulses import footfalls, tick
from tests.edge.engine.streams import run_samples, run_wearer

SIZES = np.array([1, -0.6, 0.4, 0.8])


def mother(duration_s, leads=4, seed=2):
    return Wearer(Scenario(duration_s, leads, fetal_bpm=None), seed).render().samples


def ticks(samples, period_s, width_s, size_uv=25):
    times_s = np.arange(len(samples)) / 500
    return size_uv * tick(times_s, period_s, width_s, 1)[:, None] * SIZES[: samples.shape[1]]


@settings(max_examples=8)
@given(st.floats(0.2, 1.2), st.sampled_from([0.002, 0.012, 0.04, None]), st.sampled_from([1, 4]))
def test_a_timer_alone_gets_no_rate(period_s, width_s, leads):
    samples = mother(22, leads)
    period_s, width_s = (period_s, width_s) if width_s else (2 * period_s, period_s)
    assert run_samples(samples + ticks(samples, period_s, width_s)).shown(0) == 0


def test_the_builder_is_told_its_period_and_size_once():
    output = run_wearer(Wearer(Scenario(45, fetal_bpm=None, tick_s=0.4096, tick_uv=30), 2))
    [notice] = output.notices
    assert (notice.kind, notice.note[:15]) == ("interference", "every 409.6 ms,")
    assert {rate.reason for rate in output.between(5, 44)} == {Reason.INTERFERENCE}
    figures = [one for result in output.results for one in result.lead_figures if one.time_s == 30]
    assert [one.interference_period_s for one in figures] == pytest.approx([0.4096] * 4, abs=1e-4)
    assert max(one.interference_uv for one in figures) == pytest.approx(30, rel=0.25)


@pytest.mark.parametrize("leads", [1, 4])
def test_a_fall_is_followed_beneath_a_tick(leads):
    wearer = Wearer(Scenario(45, leads, fetal_bpm=((15, 140), (25, 80)), maternal_bpm=95, tick_s=0.4096), 3)
    output = run_wearer(wearer)
    assert output.shown(28, 43) > 0.7
    assert output.wrong(wearer) == 0


def test_two_timers_are_both_cancelled():
    samples = mother(30)
    output = run_samples(samples + ticks(samples, 0.4096, 0.012) + ticks(samples, 0.5, 0.03)[:, ::-1])
    assert output.shown(0) == 0
    assert sorted(notice.note[:11] for notice in output.notices) == ["every 409.6", "every 500.0"]


@pytest.mark.parametrize("change", ["begins", "ends", "jumps"])
def test_a_timer_that_begins_ends_or_jumps_in_phase_gets_no_rate(change):
    samples = mother(90)
    pulses = ticks(samples, 0.43, 0.012)
    if change == "begins":
        pulses[:15_000] = 0
    else:
        pulses[26_000:] = np.roll(pulses, 77, axis=0)[26_000:] * (change == "jumps")
    assert run_samples(samples + pulses).shown(0) == 0


@pytest.mark.parametrize(("period_s", "size_uv"), [(0.21, 60), (0.5, 300), (1.0, 80)])
def test_a_tick_on_a_belt_that_nobody_wears_is_no_heart_at_all(period_s, size_uv):
    wear = WearDetector()
    for result in run_wearer(
        Wearer(Scenario(50, fetal_bpm=None, maternal_uv=0, tick_s=period_s, tick_uv=size_uv))
    ).results:
        wear.add(result)
        assert all(rate.fetal_bpm is None for rate in result.rates)
    assert wear.first_heard_s is None


@pytest.mark.parametrize("bpm", [140, 220], ids=["a flat trace", "a fixed tachycardia"])
def test_a_heart_with_under_2_ms_of_variation_is_shown(bpm):
    samples, beats_s = mother(60), np.cumsum(np.random.default_rng(1).normal(60 / bpm, 0.0015, bpm))
    along = (np.arange(len(samples))[:, None] / 500 - beats_s) / 0.04
    fetal = np.interp(along, (-0.5, -0.3, 0, 0.3, 0.5), (0, -6, 20, -8, 0)).sum(axis=1)
    output = run_samples(samples + fetal[:, None] * SIZES)
    assert output.shown(30) > 0.9
    assert match_rates(output.rates, beats_s).wrong == 0


@pytest.mark.parametrize("leads", [1, 4])
def test_a_footfall_gets_no_rate(leads):
    samples = mother(40, leads)
    steps = 20 * footfalls(np.random.default_rng(leads), np.arange(len(samples)) / 500)
    assert run_samples(samples + steps[:, None] * SIZES[:leads]).shown(0) <= 0.02
