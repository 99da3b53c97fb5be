"""Whose heart it is: twins, a change of heart, a fetus that turns, and one that is heard no more."""

from dataclasses import replace

import numpy as np
import pytest

from edge import Reason
from edge.scoring import match_beats, match_rates
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_samples, run_wearer

FALL = ((20, 140), (30, 80))


def kinds(output):
    return [notice.kind for notice in output.notices]


def traces(output, wearer):
    """The rows of each trace, in the order of the wearer's fetus and its twin."""
    second = [replace(rate, fetal_bpm=rate.second_bpm) for rate in output.rates]
    early = [rate for rate in output.rates if 12 < rate.time_s < 20]
    swapped = match_rates(early, wearer.twin_beats_s).wrong < match_rates(early, wearer.fetal_beats_s).wrong
    return (second, output.rates) if swapped else (output.rates, second)


@pytest.mark.parametrize("seed", [1, 2])
def test_one_twin_falls_and_each_keeps_its_trace(seed):
    wearer = Wearer(Scenario(50, fetal_bpm=FALL, twin_bpm=158, maternal_bpm=97), seed)
    output = run_wearer(wearer)
    assert kinds(output).count("two_hearts") == 1
    for rows, beats_s in zip(
        traces(output, wearer), (wearer.fetal_beats_s, wearer.twin_beats_s), strict=True
    ):
        score = match_rates([rate for rate in rows if rate.time_s > 30], beats_s)
        assert (score.shown_percent > 65, score.wrong) == (True, 0)
    second_s = np.array([beat.time_s for result in output.results for beat in result.second_beats])
    hearts_s = wearer.fetal_beats_s, wearer.twin_beats_s
    assert max(match_beats(second_s, beats_s[beats_s > second_s[0]], 50).f1 for beats_s in hearts_s) > 95


def test_a_twin_that_stops_leaves_a_gap_and_not_the_others_rate():
    wearer = Wearer(Scenario(45, fetal_stop_s=25, twin_bpm=158), 1)
    stopped, well = traces(run_wearer(wearer), wearer)
    assert not any(rate.fetal_bpm for rate in stopped if rate.time_s > 26)
    assert match_rates([rate for rate in well if rate.time_s > 26], wearer.twin_beats_s).shown_percent > 90


def test_twins_are_kept_apart_where_their_rates_cross():
    wearer = Wearer(Scenario(60, fetal_bpm=((20, 125), (45, 160)), twin_bpm=((20, 160), (45, 125))), 2)
    for rows, beats_s in zip(
        traces(run_wearer(wearer), wearer), (wearer.fetal_beats_s, wearer.twin_beats_s), strict=True
    ):
        score = match_rates([rate for rate in rows if rate.time_s > 45], beats_s)
        assert (score.shown_percent > 85, score.wrong) == (True, 0)


def test_twins_do_not_depend_on_how_the_stream_is_cut():
    samples = Wearer(Scenario(20, twin_bpm=158, tick_s=0.5), 1).render().samples
    whole, cut = run_samples(samples), run_samples(samples, cuts=range(37, 10_000, 333))
    assert any(rate.second_bpm for rate in whole.rates)
    assert (whole.rates, whole.beats, whole.notices) == (cut.rates, cut.beats, cut.notices)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_trace_that_passes_to_another_heart_has_a_gap_and_a_mark(seed, monkeypatch):
    monkeypatch.setattr("edge.engine.twins.follow.find_twins", lambda *_: None)
    wearer = Wearer(Scenario(40, fetal_stop_s=22, twin_bpm=160), seed)
    output = run_wearer(wearer)
    [notice] = [notice for notice in output.notices if notice.time_s > 20]
    assert notice.kind == "heart_changed"
    assert output.shown(22.5, notice.time_s + 1) == 0
    assert output.shown(34) > 0.8


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_fetus_that_turns_keeps_its_trace(seed):
    output = run_wearer(Wearer(Scenario(36, fetal_turn_s=18), seed))
    assert kinds(output) == []
    assert output.shown(31) > 0.9


@pytest.mark.parametrize("pattern", ["bigeminy", "trigeminy", "3:2 block"])
def test_ectopic_beats_of_another_shape_are_no_twin(pattern):
    assert kinds(run_wearer(Wearer(Scenario(30, fetal_pattern=pattern, wide_ectopics=True), 2))) == []


@pytest.mark.parametrize("leads", [1, 4])
def test_a_slow_heart_that_stops_is_drawn_no_longer_and_is_told_as_lost(leads):
    wearer = Wearer(Scenario(55, leads, fetal_bpm=((12, 140), (24, 62)), fetal_stop_s=35), 3)
    output, last_s = run_wearer(wearer), wearer.fetal_beats_s[-1]
    assert output.shown(28, 33) > 0.7
    assert not output.wave()[round(500 * (last_s + 3)) :].any()
    assert {rate.reason for rate in output.between(last_s + 3, 53)} == {Reason.FETUS_LOST}


def test_a_signal_that_is_lost_is_not_told_as_a_lost_fetus():
    samples = Wearer(Scenario(40), 3).render().samples
    samples[10_000:] += np.random.default_rng(0).normal(0, 70, (10_000, 4))
    output = run_samples(samples)
    assert output.shown(23, 38) < 0.5
    assert Reason.FETUS_LOST not in {rate.reason for rate in output.between(22, 38)}


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_the_drawn_beat_keeps_its_shape_as_the_heart_slows(seed):
    output = run_wearer(Wearer(Scenario(70, fetal_bpm=((12, 140), (35, 50))), seed))
    places = [
        round(500 * beat.time_s) for beat in output.of("fetal") if beat.reliable and 5 < beat.time_s < 68
    ]
    beats = output.wave()[np.add.outer(places, np.arange(-20, 21))]
    assert min(np.corrcoef(beat, np.median(beats, axis=0))[0, 1] for beat in beats) > 0.6


def test_a_loose_lead_without_a_flag_is_not_the_one_that_is_shown():
    samples = Wearer(Scenario(40, loose=((1, 15, 40), (2, 15, 40)))).render().samples
    output = run_samples(samples, cuts=range(500, 20_000, 500))
    assert np.abs(output.wave("abdominal")[10_000:19_000]).max() < 200
    assert max(np.ptp(one.average_beat.samples) for one in output.results if one.average_beat) < 60
