"""The engine spares itself work while both hearts go on as expected. Nothing may hide behind that."""

import numpy as np
import pytest

from edge.engine import timing
from edge.engine.beats import RPeak
from edge.engine.tracking.follow import BeatFinder
from edge.engine.tracking.steady import follow_steady
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import engine_for, run_blocks, run_samples, run_wearer


@pytest.fixture
def searches(monkeypatch):
    """The stream times of the steps that made a full search."""
    seen, search = [], BeatFinder.search
    monkeypatch.setattr(
        BeatFinder, "search", lambda self, *args: seen.append(args[0].end / 500) or search(self, *args)
    )
    return seen


@pytest.mark.parametrize("leads", [1, 4])
def test_a_steady_heart_needs_no_search_and_gives_the_same_beats_as_one(leads, searches, monkeypatch):
    wearer = Wearer(Scenario(30, leads=leads, noise_uv=1.5), 3)
    quick = run_wearer(wearer)
    assert len([time_s for time_s in searches if 12 < time_s < 29]) <= 4
    monkeypatch.setattr(BeatFinder, "extend", lambda *args: None)
    monkeypatch.setattr(timing, "REFRESH", 1)
    full = run_wearer(wearer)
    for heart in ("fetal", "maternal"):
        assert quick.times_s(heart) == pytest.approx(full.times_s(heart), abs=0.005)
    assert quick.shown() > 0.95
    drawn, measured = (quick.wave(name)[2500:-1500].reshape(-1, 1000) for name in ("fetal", "residual"))
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(drawn, measured, strict=True)) > 0.7


@pytest.mark.parametrize("onset_s", [15.3, 16.5, 17.7, 18.9, 20.1])  # in every step of the timetable
@pytest.mark.parametrize("then", [70, 280, None], ids=["block", "tachycardia", "stop"])
def test_a_change_is_seen_at_once_whenever_it_comes(onset_s, then, searches):
    course = {"fetal_bpm": ((onset_s, 140), (onset_s + 0.001, then))} if then else {"fetal_stop_s": onset_s}
    output = run_wearer(Wearer(Scenario(onset_s + 6, leads=1, noise_uv=1.5, **course), 3))
    assert output.shown(10, onset_s - 2) > 0.9
    assert any(onset_s < time_s < onset_s + 2 for time_s in searches)
    for rate in output.between(onset_s + 1.5, onset_s + 4):
        assert rate.fetal_bpm is None or rate.fetal_bpm == pytest.approx(then, abs=12)


def test_what_was_learned_from_bad_signal_is_forgotten_within_16_s():
    wearer = Wearer(Scenario(44, leads=1, noise_uv=1.5), 3)
    clean = wearer.render().samples
    spoilt = clean.copy()
    spoilt[:10_000] = -3 * Wearer(Scenario(20, leads=1, fetal_bpm=95, maternal_bpm=60), 4).render().samples
    after = slice(36 * 500, 42 * 500)
    good, recovered = run_samples(clean), run_samples(spoilt)
    assert recovered.shown(36, 42) > 0.95
    error = recovered.wave("residual")[after] - good.wave("residual")[after]
    assert np.std(error) < 0.2 * np.std(good.wave("residual")[after])


def test_an_electrode_that_comes_off_under_a_steady_rate_is_reported_in_its_step():
    for off_s in (16.0, 18.0):
        output = run_blocks(Wearer(Scenario(24, loose=((2, off_s, 24),)), 3), engine_for(4))
        states = [(one.rates[-1].time_s, one.contact[2].state) for one in output.results if one.rates]
        assert {state for time_s, state in states if time_s > off_s + 0.6} == {"off"}


@pytest.mark.parametrize("settled", [[], [RPeak(1300.0, 0.99)]])
def test_without_a_settled_interval_the_beats_are_left_to_the_search(settled):
    assert follow_steady(None, None, None, settled) is None
