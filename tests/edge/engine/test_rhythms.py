"""Every rhythm, through the whole engine: a sick heart must never be shown as a well one."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import FecgError, Reason
from edge.engine.beats import BeatSeries, RPeak
from edge.engine.quality.rhythm import RhythmAnalysis
from edge.models.extractor import WINDOW, Extraction
from edge.scoring import match_rates
from firmware_bridge.simulation import DEMO, Scenario, Wearer
from tests.edge.engine.streams import engine_for, run_samples, run_wearer

ONE_LEAD = Scenario(30, leads=1, fetal_uv=30)


@pytest.mark.parametrize(("bpm", "leads"), [(31, 1), *product((45, 60, 265, 325), (1, 4))])
def test_a_steady_rate_is_shown_as_it_is_and_not_marked(bpm, leads):
    wearer = Wearer(replace(ONE_LEAD, leads=leads, fetal_bpm=bpm, maternal_bpm=77), 1)
    output = run_wearer(wearer)
    assert output.shown(12) > (0.8 if bpm > 55 else 0.5)  # the targets: a slow heart gives a window few beats
    assert output.wrong(wearer) == 0
    assert not any(rate.irregular for rate in output.rates[40:])


@pytest.mark.parametrize(
    ("pattern", "mean_bpm"), [("bigeminy", 140), ("3:2 block", 93), ("4:3 block", 105), ("fibrillation", 138)]
)
def test_an_irregular_rhythm_gets_its_mean_rate_and_is_marked(pattern, mean_bpm):
    wearer = Wearer(replace(ONE_LEAD, fetal_pattern=pattern), 1)
    output = run_wearer(wearer)
    shown = [rate for rate in output.between(8, 28) if rate.fetal_bpm]
    assert output.f1(wearer) >= 97
    assert len(shown) > 60
    assert all(rate.irregular for rate in shown)
    assert np.median([rate.fetal_bpm for rate in shown]) == pytest.approx(
        60 / np.diff(wearer.fetal_beats_s).mean(), rel=0.04
    )
    assert 60 / np.diff(wearer.fetal_beats_s).mean() == pytest.approx(mean_bpm, rel=0.15)


@given(st.integers(90, 900), st.integers(90, 900), st.integers(15, 25))
def test_an_abrupt_change_is_no_irregular_rhythm_and_gives_no_rate_in_between(before, after, number):
    positions = np.cumsum([before] * 20 + [after] * 12).tolist()
    rate = RhythmAnalysis(BeatSeries([RPeak(position, 1) for position in positions], [])).estimate(number)
    assert not rate.irregular
    assert rate.bpm in (pytest.approx(30_000 / before), pytest.approx(30_000 / after))


@dataclass
class Prejudiced:
    """A model that is quite sure of the beats that it was told to expect, and of no others."""

    beats_s: np.ndarray
    name = "prejudiced"
    leads = 1
    start: int = -500
    seen: float = 0.0

    def extract(self, window):
        if (newest := abs(window.history[0, -200])) != self.seen:  # the engine may ask twice about one window
            self.start, self.seen = self.start + 500, newest
        distance = np.abs(self.start + np.arange(WINDOW)[:, None] - 500 * self.beats_s).min(axis=1)
        return Extraction(np.maximum(7 - (distance / 2.5) ** 2, -9), np.ones(WINDOW))


def at_r_peaks(wearer, beats_s):
    fetal = wearer.render().fetal[:, 0]
    around = np.round(500 * wearer.fetal_beats_s[2:-2, None]).astype(int) + np.arange(-8, 9)
    return beats_s + (np.abs(fetal[around].mean(axis=0)).argmax() - 8) / 500


def filled(beats_s):
    long = np.diff(beats_s) > 0.65
    return np.sort(np.append(beats_s, (beats_s[1:] + beats_s[:-1])[long] / 2))


@pytest.mark.parametrize(
    ("change", "belief"),
    [
        ({"fetal_bpm": 280}, lambda beats_s: beats_s[::2]),
        ({"fetal_bpm": 300}, lambda beats_s: beats_s[::3]),
        ({"fetal_bpm": 280}, lambda beats_s: np.delete(beats_s, slice(None, None, 3))),
        ({"fetal_pattern": "bigeminy"}, lambda beats_s: beats_s[::2]),
        ({"fetal_bpm": 70}, filled),
        ({"fetal_pattern": "4:3 block"}, filled),
    ],
    ids=["halved", "a third", "two in three", "bigeminy halved", "doubled", "block filled in"],
)
def test_a_model_that_hears_what_it_expects_is_overruled(change, belief):
    wearer = Wearer(replace(ONE_LEAD, **change), 3)
    output = run_wearer(wearer, Prejudiced(at_r_peaks(wearer, belief(wearer.fetal_beats_s))))
    assert match_rates(output.rates, wearer.fetal_beats_s, irregular=None).wrong == 0


@pytest.mark.parametrize(("sigma_s", "is_fetal"), [(0.005, True), (0.014, False)])
def test_a_wave_as_broad_as_an_adults_p_wave_is_no_fetus_whatever_the_model_believes(sigma_s, is_fetal):
    wearer = Wearer(replace(ONE_LEAD, fetal_bpm=None, noise_uv=1), 3)
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.44, 0.004, 70))
    waves = 40 * np.exp(-0.5 * ((np.arange(15_000)[:, None] / 500 - beats_s) / sigma_s) ** 2).sum(axis=1)
    output = run_samples(wearer.render().samples + waves[:, None], extractor=Prejudiced(beats_s))
    assert output.shown() > 0.8 if is_fetal else output.shown() == 0


def test_the_same_model_is_believed_when_it_is_right():
    wearer = Wearer(ONE_LEAD, 3)
    assert run_wearer(wearer, Prejudiced(at_r_peaks(wearer, wearer.fetal_beats_s))).shown() > 0.9


@pytest.mark.parametrize("maternal_uv", [45, 70])
def test_a_fetus_as_large_as_the_mother_is_told_from_her(maternal_uv):
    outputs = []
    for seed in range(6):
        wearer = Wearer(Scenario(40, leads=1, fetal_uv=70, maternal_uv=maternal_uv, noise_uv=1.5), seed)
        outputs.append(output := run_wearer(wearer))
        assert output.wrong(wearer) == 0
        assert all(abs(rate.maternal_bpm - 80) < 10 for rate in output.between(20, 38) if rate.maternal_bpm)
    # The first two fetuses have a QRS as broad as an adult's, so it is not safe to say which heart is which.
    assert min(output.shown(20) for output in outputs[2:]) > 0.9


def test_what_is_left_of_the_mothers_qrs_is_no_extra_beat():
    # At the bottom of the demo's deceleration, hers falls halfway between two fetal beats.
    wearer = Wearer(replace(DEMO, duration_s=130))
    output = run_wearer(wearer)
    assert output.shown() > 0.9
    assert not any(rate.irregular for rate in output.rates)


def test_a_wide_ectopic_is_drawn_wide():
    wearer = Wearer(replace(ONE_LEAD, duration_s=50, fetal_ectopics=0.1, wide_ectopics=True, noise_uv=1), 2)
    drawn, true = run_wearer(wearer).wave(), wearer.render().fetal[:, 0]
    beats = np.round(500 * wearer.fetal_beats_s[12:-3]).astype(int)
    early = np.diff(beats) < 0.85 * np.median(np.diff(beats))
    apart = np.abs(beats[1:, None] - 500 * wearer.maternal_beats_s).min(axis=1) > 60
    spans = [slice(beat - 30, beat + 30) for beat in beats[1:][early & apart]]
    normal = true[beats[1:][~early][0] - 30 :][:60]
    assert len(spans) >= 3
    assert np.median([np.corrcoef(drawn[span], true[span])[0, 1] for span in spans]) > 0.9
    assert np.median([np.corrcoef(normal, true[span])[0, 1] for span in spans]) < 0.75


def test_the_mask_tells_silence_from_a_flat_line():
    output = run_wearer(Wearer(replace(ONE_LEAD, fetal_stop_s=18), 1))
    heard, fetal, residual = (output.wave(name) for name in ("heard", "fetal", "residual"))
    assert heard[2500:8000].all()
    assert not heard[10_000:].any()
    assert not fetal[~heard].any()
    assert np.std(residual[10_000:]) > 1


def reasons(output, start_s, stop_s):
    return {rate.reason for rate in output.between(start_s, stop_s)}


def test_movement_is_told_from_rest_and_the_advice_holds_still():
    output = run_wearer(Wearer(Scenario(44, leads=2, fetal_bpm=None, motion=((18, 21), (23, 26))), 3))
    assert reasons(output, 5, 16) == reasons(output, 34, 42) == {Reason.NO_FETAL_SIGNAL}
    assert reasons(output, 20, 28) == {Reason.MOVEMENT}


def test_ectopic_beats_at_rest_are_no_movement():
    output = run_wearer(Wearer(Scenario(30, leads=1, fetal_bpm=None, maternal_ectopics=0.2, noise_uv=1), 2))
    assert Reason.MOVEMENT not in reasons(output, 0, 30)


@pytest.mark.parametrize("leads", [1, 3])
def test_a_loose_electrode_that_the_board_does_not_flag_is_no_movement(leads):
    wearer = Wearer(Scenario(30, leads=leads, fetal_bpm=None, loose=((0, 15, 30),)), 3)
    assert reasons(run_samples(wearer.render().samples), 18, 28) == {Reason.POOR_CONTACT}


def test_a_belt_that_has_just_been_pressed_back_on_is_not_to_be_moved():
    wearer = Wearer(Scenario(48, loose=tuple((lead, 18, 30) for lead in range(4))), 1)
    output = run_samples(wearer.render().samples)
    assert Reason.UNCERTAIN_BEATS in reasons(output, 35, 40)
    assert Reason.MATERNAL_PULSE not in reasons(output, 30, 48)


def test_a_gap_in_a_file_is_no_lost_link():
    wearer = Wearer(replace(ONE_LEAD, duration_s=20), 1)
    engine = engine_for(1, recorded=True)
    rates = [rate for block in wearer if block.first_index != 7000 for rate in engine.push(block).rates]
    assert {rate.reason for rate in rates if 14 <= rate.time_s < 15} == {Reason.MISSING_SAMPLES}


def test_the_end_of_a_stream_is_no_lost_link():
    output = run_wearer(Wearer(replace(ONE_LEAD, duration_s=15.3, fetal_bpm=None), 1))
    assert reasons(output, 10, 16) == {Reason.NO_FETAL_SIGNAL}


def test_an_unknown_pattern_is_refused_with_the_choices():
    with pytest.raises(FecgError, match="bigeminy"):
        Scenario(fetal_pattern="waltz")
