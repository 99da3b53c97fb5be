import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from boards.errors import FecgError
from firmware_bridge.simulation import Scenario, Wearer
from firmware_bridge.simulation.noise import dry_electrode

BUSY = Scenario(20, leads=2, motion=((3, 6),), loose=((1, 8, 10),), fetal_turn_s=12)


@given(st.integers(0, 9999), st.integers(1, 5000))
def test_any_stretch_is_the_same_however_it_is_cut(start, length):
    stop = min(start + length, 10_000)
    piece = Wearer(BUSY, 1).render(start / 500, stop / 500).samples
    np.testing.assert_allclose(piece, Wearer(BUSY, 1).render().samples[start:stop], atol=1e-9)


def test_blocks_are_the_rendered_signal_and_the_seed_matters():
    blocks = list(Wearer(BUSY, 1))
    np.testing.assert_allclose(np.concatenate([b.samples for b in blocks]), Wearer(BUSY, 1).render().samples)
    assert np.concatenate([b.lead_off for b in blocks]).sum(axis=0).tolist() == [0, 1000]
    assert not np.allclose(blocks[0].samples, next(iter(Wearer(BUSY, 2))).samples)


def test_the_truth_is_where_the_beats_are_and_follows_the_scenario():
    wearer = Wearer(Scenario(60, fetal_bpm=((20, 140), (30, 70)), fetal_uv=15, fetal_stop_s=50), 3)
    beats_s, fetal = wearer.fetal_beats_s, np.abs(wearer.render().fetal).max(axis=1)
    rates_bpm = 60 / np.diff(beats_s)
    assert rates_bpm[beats_s[1:] < 20].mean() == pytest.approx(140, abs=3)
    assert rates_bpm[beats_s[1:] > 32].mean() == pytest.approx(70, abs=2)
    heights = [fetal[max(0, round(500 * beat_s) - 10) : round(500 * beat_s) + 10].max() for beat_s in beats_s]
    assert np.mean(heights) == pytest.approx(15, rel=0.15)
    assert 49 < beats_s[-1] <= 50
    assert not fetal[51 * 500 :].any()


def test_no_fetus():
    wearer = Wearer(Scenario(5, fetal_bpm=None))
    assert not len(wearer.fetal_beats_s)
    assert not wearer.render().fetal.any()


def test_dry_electrode_noise_is_pink_then_white_over_an_impulsive_floor():
    noise = dry_electrode(np.random.default_rng(0), 100_000, 500)
    hz, power = welch(noise, 500, nperseg=1000)
    at_2, at_8, at_20, at_50, at_150 = (
        power[np.abs(hz - centre) <= 0.5].mean() for centre in (2, 8, 20, 50, 150)
    )
    assert noise.std() == pytest.approx(1, rel=0.01)
    assert at_2 / at_8 == pytest.approx(4, rel=0.35)
    assert at_20 / at_50 == pytest.approx(1, rel=0.3)
    assert at_8 > 4 * at_20 > 6 * at_150


@pytest.mark.parametrize(
    "wrong", [{"duration_s": 0}, {"loose": ((4, 0, 1),)}, {"fetal_bpm": 0}, {"maternal_bpm": -1}]
)
def test_an_impossible_scenario_is_refused(wrong):
    with pytest.raises(FecgError):
        Wearer(Scenario(**wrong))
