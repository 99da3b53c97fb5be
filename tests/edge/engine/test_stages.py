"""Conditioning, cancelling and tracking, each on a signal whose right answer is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import trim_mean

from edge.dsp.arrays import trimmed_mean
from edge.engine.conditioning.filtering import condition, condition_whole, raw_span
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.engine.tracking.evidence import BeatEvidence
from edge.engine.tracking.viterbi import Tracker
from edge.scoring import match_beats
from firmware_bridge.simulation import Scenario, Wearer


def tone(hz, rate_hz):
    return np.sin(2 * np.pi * hz * np.arange(round(3 * rate_hz)) / rate_hz)


@given(st.floats(250, 4000), st.sampled_from([7, 20, 40, 70]))
def test_the_pass_band_keeps_its_size_and_time_at_any_rate(rate_hz, hz):
    filtered = condition_whole(tone(hz, rate_hz)[:, None] + 100_000, rate_hz)[0]
    np.testing.assert_allclose(filtered[300:1200], tone(hz, 500)[300:1200], atol=0.02)


@pytest.mark.parametrize("rate_hz", [256, 500, 1000])
@pytest.mark.parametrize("hz", [0.2, 50, 60, 100, 120])
def test_wander_mains_and_its_harmonics_are_removed(rate_hz, hz):
    assert np.abs(condition_whole(tone(hz, rate_hz)[:, None], rate_hz)[0, 300:1200]).max() < 0.005


@pytest.mark.parametrize("rate_hz", [500, 497.3, 1000])
@pytest.mark.parametrize("shape", [lambda t: 1e6 + 300 * t, lambda t: t**2 + 40 * t], ids=["ramp", "curve"])
def test_what_is_left_of_a_smooth_drift_is_rounding_error_and_no_signal(shape, rate_hz):
    raw = shape(np.arange(*raw_span(1000, 1500, rate_hz)) / rate_hz)[None]
    assert np.isnan(condition(raw, rate_hz, 1000, 1500)).all()


def test_a_clean_ecg_that_rests_at_one_extreme_is_no_square_wave():
    spikes = np.exp(-0.5 * ((np.arange(30_000) % 91 - 45) / 2) ** 2) + 1e-4 * np.resize(tone(7, 500), 30_000)
    assert np.isfinite(condition_whole(spikes[:, None], 500)).all()


def test_a_rail_is_a_gap_and_leaves_no_ringing():
    lead = tone(20, 500)
    lead[600:900] = 187_500
    filtered = condition_whole(lead[:, None], 500)[0]
    assert np.flatnonzero(np.isnan(filtered)).tolist() == list(range(600, 900))
    assert np.nanmax(np.abs(filtered)) < 1.5


@given(st.integers(1, 30), st.integers(0, 5))
def test_the_trimmed_mean_is_scipys_and_passes_over_nan(count, holes):
    values = np.random.default_rng(count).standard_cauchy((count, 4))
    with_holes = np.concatenate([np.full((holes, 4), np.nan), values])
    np.testing.assert_allclose(trimmed_mean(with_holes), trim_mean(values, 0.2000001))


@pytest.mark.parametrize("maternal_bpm", [48, 80, 130, 170])
def test_the_mother_is_found_and_cancelled_and_the_fetus_is_left(maternal_bpm):
    wearer = Wearer(Scenario(16, maternal_bpm=maternal_bpm, maternal_uv=200, noise_uv=1), 1)
    signals = wearer.render()
    leads, fetal, maternal = (
        condition_whole(x, 500) for x in (signals.samples, signals.fetal, signals.maternal)
    )
    beats = detect_maternal(leads).beats
    assert match_beats(beats / 500, wearer.maternal_beats_s, 16).f1 == 100
    residual, fetal, maternal = (
        np.nan_to_num(x[:, 500:-500]) for x in (cancel_maternal(leads, beats), fetal, maternal)
    )
    assert np.std(residual - fetal) < 0.15 * np.std(maternal)
    assert np.vdot(residual, fetal) / np.vdot(fetal, fetal) > 0.8


def track(beats, seconds, false=()):
    positions = np.arange(seconds * 500)[:, None]
    log_odds = np.maximum(8 - (np.abs(positions - beats).min(axis=1) / 4) ** 2, -8)
    log_odds[list(false)] = 1
    tracker, found = Tracker(), []
    for start in range(0, (seconds - 3) * 500, 500):
        path = tracker.follow(BeatEvidence(log_odds[start : start + 2000], 0, np.ones(2000), 1), [])
        found += [start + position for position in path if (900 if start else 0) <= position < 1400]
    return found


@given(st.integers(90, 1000))
def test_any_steady_rate_from_30_to_330_is_tracked_exactly(interval):
    beats = np.arange(60, 5000, interval)
    found, true = track(beats, 10), [beat for beat in beats if beat < 4400]
    assert found[2:] == true[2:]
    assert found[:2] == pytest.approx(true[:2], abs=1)  # the first interval is drawn to the tracker's grid


@given(st.lists(st.integers(10, 46).map(lambda steps: 15 * steps), min_size=50, max_size=50))
def test_clear_beats_are_followed_however_irregular(intervals):
    beats = np.cumsum(intervals)
    # Within a few samples: the tracker may trade a little evidence for a steadier rhythm.
    assert [beat for beat in track(beats, 10) if beat < 4300] == pytest.approx(beats[beats < 4300], abs=6)


def test_an_ectopic_and_a_sudden_halving_are_followed_but_a_stray_peak_is_not():
    beats = np.cumsum([210] * 8 + [140, 280] + [210] * 6 + [420] * 7)
    assert track(beats, 12, false=[735, 2835]) == [beat for beat in beats if beat < 5400]
