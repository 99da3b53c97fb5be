"""The estimators and the detector, each on a signal whose answer is known."""

from functools import partial

import numpy as np
import pytest

from edge.models.classical import kalman
from edge.models.classical.gaussians import fit_gaussians
from edge.models.classical.kalman import Steps, kalman_estimate, track
from edge.models.classical.pan_tompkins import detect
from edge.models.classical.shape import MATERNAL, Cycles
from edge.models.classical.svd import svd_estimate

TIME = np.arange(8000)
HERS = np.cumsum(np.random.default_rng(0).integers(370, 410, 20)) - 150
FETAL = np.arange(100, 7950, 215)
ESTIMATORS = {
    "svd": svd_estimate,
    "ekf": partial(kalman_estimate, smooth=False),
    "eks": partial(kalman_estimate, smooth=True),
}


def beats(places, waves, gains=1.0):
    """`waves` are (centre, σ, height)."""
    ages = TIME - np.asarray(places)[:, None]
    shapes = sum(height * np.exp(-0.5 * ((ages - centre) / width) ** 2) for centre, width, height in waves)
    return np.broadcast_to(gains, len(ages)) @ shapes


def mother(gains=1.0, shifts=0.0):
    return beats(HERS + shifts, [(-75, 10, 0.1), (0, 5, 1), (12, 5, -0.4), (130, 20, 0.3)], gains)


def fetus(places=FETAL, gains=1.0):
    return beats(places, [(0, 2.5, 1), (6, 2.5, -0.5)], gains)


def noise(size):
    return size * np.random.default_rng(1).standard_normal(len(TIME))


def rms(signal):
    return np.sqrt(np.mean(signal**2))


def test_the_gaussians_fit_a_beat_within_two_percent():
    model = fit_gaussians(Cycles.of(mother(), HERS, MATERNAL), MATERNAL)
    true = mother()[HERS[5] - MATERNAL.before :][: len(model)]
    assert rms(model - true) < 0.02 * rms(true)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_mother_who_varies_is_followed_better_than_by_her_mean_beat(name):
    random = np.random.default_rng(2)
    true = mother(random.normal(1, 0.1, len(HERS)), random.uniform(-0.8, 0.8, len(HERS)))
    found = ESTIMATORS[name](true + noise(0.005), HERS, MATERNAL, 4000)
    assert rms(found - true[-4000:]) < 0.5 * rms((mother() - true)[-4000:])


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_fetus_is_left_behind(name):
    small = 0.1 * fetus()
    lead = mother() + small + noise(0.005)
    left = lead[-4000:] - ESTIMATORS[name](lead, HERS, MATERNAL, 4000)
    assert left @ small[-4000:] / np.sum(small[-4000:] ** 2) > 0.7


def test_on_a_straight_model_the_recursions_equal_the_exact_posterior():
    random, count, slope, kept, variance = np.random.default_rng(3), 12, 0.7, 0.8, 0.3
    surprises, lift_noise = random.standard_normal(count), 0.5 * (1 - kept**2)
    steps = Steps(
        place=[50.0] * count,
        surprise=surprises.tolist(),
        noise=[variance] * count,
        kept=[0.0] + [kept] * (count - 1),
        lift_noise=[0.5] + [lift_noise] * (count - 1),
    )

    def posterior(seen):
        alike = kept ** np.abs(np.subtract.outer(np.arange(seen), np.arange(seen)))
        covariance = (slope**2 * kalman.SHIFT_SD**2 + 0.5) * alike + variance * np.eye(seen)
        return np.outer(
            [slope * kalman.SHIFT_SD**2, 0.5], alike @ np.linalg.solve(covariance, surprises[:seen])
        )

    model = slope * np.arange(100.0)
    np.testing.assert_allclose(track(steps, model, smooth=True), posterior(count), atol=1e-9)
    so_far = np.transpose([posterior(seen)[:, -1] for seen in range(1, count + 1)])
    np.testing.assert_allclose(track(steps, model, smooth=False), so_far, atol=1e-9)


def test_the_filter_is_linearised_where_it_believes_the_phase_to_be():
    # On a curved model, a filter linearised about the nominal phase would settle on a shift of 2.5.
    model = (np.arange(20.0) - 6) ** 2
    steps = Steps([10.0] * 60, [model[12] - model[10]] * 60, [1e-3] * 60, [0.0] + [0.999] * 59, [0.0] * 60)
    assert track(steps, model, smooth=False)[0][-1] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("interval", [130, 215, 500])
@pytest.mark.parametrize("sign", [1, -1])
def test_pan_tompkins_finds_every_beat_to_the_sample(interval, sign):
    places = np.arange(100, 7950, interval)
    found = detect(sign * fetus(places) + noise(0.05)).beats
    assert len(found) == len(places)
    assert np.ptp(found - places) <= 1
    assert np.abs(found - places).max() <= 5


def test_pan_tompkins_searches_back_for_a_small_beat_and_outlives_a_pop():
    gains = np.ones(len(FETAL))
    gains[10], gains[20] = 0.43, 40
    found = detect(fetus(gains=gains) + noise(0.01)).beats
    assert all(np.abs(found - place).min() <= 5 for place in FETAL)
