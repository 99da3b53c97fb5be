"""Uterine activity through the engine, on a simulated wearer with bursts added."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from edge.engine.uterine.activity import USUAL, UterineMeter
from edge.engine.uterine.contractions import ContractionFinder
from edge.results import UterineActivity
from firmware_bridge.simulation import Scenario, Wearer, noise
from tests.edge.engine.streams import run_samples

RATE_HZ, DURATION_S, PEAK_S = 200, 260, 150


@cache
def resting(motion=()):
    samples = Wearer(Scenario(DURATION_S, leads=1, rate_hz=RATE_HZ, motion=motion), seed=2).render().samples
    return samples + 5 * noise.band(np.random.default_rng(0), len(samples), RATE_HZ, 0.01, 0.4)[:, None]


def burst(size_uv=40):
    """Both of the uterus's bands, for a minute about `PEAK_S`."""
    times_s = np.arange(DURATION_S * RATE_HZ)[:, None] / RATE_HZ - PEAK_S
    tones = np.sin(2 * np.pi * 0.18 * times_s) + np.sin(2 * np.pi * 0.55 * times_s)
    return size_uv * tones * np.exp(-0.5 * (times_s / 18) ** 2)


def measured(samples):
    results = run_samples(samples, RATE_HZ).results
    rows = [row for part in results for row in part.uterine]
    assert [row.time_s for row in rows] == list(range(DURATION_S))
    activity = np.array([row.activity for row in rows], dtype=float)
    return activity, [one for part in results for one in part.contractions]


def by_meter(samples, rate_hz, calibrated=True):
    """Without the engine, and so with a steady residual."""
    meter, rows, steady = UterineMeter(samples.shape[1], calibrated), [], np.ones((samples.shape[1], 50))
    edges = (np.arange(0, len(samples) / rate_hz + 1e-9, 10) * rate_hz).astype(int)
    for raw in np.split(samples, edges[1:])[:-1]:
        missing = np.isnan(raw[np.arange(50) * len(raw) // 50]).T
        rows += meter.push(raw.T, steady, missing)
    return np.array([row.activity for row in rows + meter.flush(10 * (len(edges) - 1))], dtype=float)


def test_a_burst_is_one_contraction_at_its_own_time_and_a_gap_is_empty():
    samples = resting() + burst()
    samples[50 * RATE_HZ : 53 * RATE_HZ] = np.nan
    samples[53 * RATE_HZ :] += 30_000  # the electrode comes back at another offset
    activity, [contraction] = measured(samples)
    assert contraction.peak_s == pytest.approx(PEAK_S + 5, abs=5)
    assert 40 < contraction.stop_s - contraction.start_s < 120
    assert 60 < np.nanmax(activity) < 100
    assert np.isnan(activity[50:53]).all()
    assert np.nanmedian(activity[:100]) == pytest.approx(USUAL, rel=0.4)
    assert not np.isnan(activity[80:-20]).any()


def test_movement_as_long_as_a_contraction_is_empty_and_not_marked():
    activity, contractions = measured(resting(motion=((120, 180),)))
    assert np.isnan(activity[125:180]).all()
    assert not np.isnan(activity[20:100]).any()
    assert not contractions


def test_ten_minutes_of_a_loose_lead_without_flags_leave_the_scale_as_it_was():
    wearer = Wearer(Scenario(1000, leads=1, rate_hz=RATE_HZ, loose=((0, 203, 806),)), seed=2)
    results = run_samples(wearer.render().samples, RATE_HZ).results
    activity = np.array([row.activity for part in results for row in part.uterine], dtype=float)
    assert np.isnan(activity[210:800]).all()
    assert np.nanmedian(activity[850:]) == pytest.approx(np.nanmedian(activity[:190]), rel=0.25)
    assert not any(part.contractions for part in results)


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_source_that_has_filtered_it_out_gives_nothing(calibrated):
    samples = resting() + burst()
    filtered = sosfilt(butter(2, 0.7, "highpass", fs=RATE_HZ, output="sos"), samples, axis=0)
    assert np.isnan(by_meter(filtered + (0 if calibrated else 2048), RATE_HZ, calibrated)).all()
    assert np.nanmax(by_meter(samples, RATE_HZ, calibrated)) > 60


def test_the_unit_the_sign_and_a_lead_that_is_off_change_nothing():
    samples = resting() + burst()
    other = np.hstack([-1e-6 * samples, np.full_like(samples, np.nan)])
    np.testing.assert_allclose(by_meter(other, RATE_HZ), by_meter(samples, RATE_HZ), rtol=1e-3)


def test_heavy_mains_that_comes_and_goes_is_no_activity_at_an_odd_rate():
    rate_hz = 497.86
    times_s = np.arange(len(resting()) * rate_hz // RATE_HZ + 500) / rate_hz
    samples = np.interp(times_s, np.arange(len(resting())) / RATE_HZ, resting()[:, 0])[:, None]
    hum = 1000 * np.sin(2 * np.pi * 50.03 * times_s) * np.exp(-0.5 * ((times_s - PEAK_S) / 18) ** 2)
    np.testing.assert_allclose(
        by_meter(samples + hum[:, None], rate_hz), by_meter(samples, rate_hz), rtol=0.1
    )


@pytest.mark.parametrize(
    ("points", "peaks_s"),
    [
        ([(100, 20), (140, 70), (180, 20), (220, 75), (260, 20)], [140, 220]),
        ([(100, 20), (140, 35), (180, 20)], []),
        ([(100, 20), (105, 80), (110, 20)], []),
        ([(100, 20), (140, 70), (450, 69), (500, 20)], []),
        ([(100, 20), (140, 70), (150, 60), (151, np.nan), (170, 30), (180, 20)], []),
    ],
    ids=["two", "too small", "too short", "too long", "into movement"],
)
def test_what_counts_as_a_contraction(points, peaks_s):
    values = np.interp(np.arange(600), *zip(*points, strict=True))
    rows = [
        UterineActivity(time_s, None if np.isnan(value) else value) for time_s, value in enumerate(values)
    ]
    assert [one.peak_s for one in ContractionFinder().push(rows)] == peaks_s
