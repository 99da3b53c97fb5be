"""What counts as a heart, with the real engine."""

import numpy as np
import pytest
from scipy.signal import lfilter

from edge import Engine
from edge.core.wear import WearDetector
from edge.results import Beat, Rate, Reason, Results
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.simulation import Scenario, Wearer

HZ, SECONDS = 500, 50
TIME_S = np.arange(HZ * SECONDS) / HZ


def follow(signal):
    engine, wear = Engine(StreamInfo(HZ, ("a",))), WearDetector()
    for first in range(0, len(signal), HZ):
        wear.add(engine.push(Block(first, signal[first : first + HZ, None])))
    return wear


def clicks(rng, heights):
    return lfilter([1], [1, -0.97], 500 * heights * (rng.random(len(TIME_S)) < 1.2 / HZ))


def test_a_wearer_whose_rhythm_is_too_irregular_for_a_rate_is_a_heart():
    rng = np.random.default_rng(1)
    since_s = TIME_S[:, None] - np.cumsum(rng.uniform(0.35, 1.3, 70))
    waves = 800 * np.exp(-0.5 * (since_s / 0.011) ** 2) + 150 * np.exp(-0.5 * (since_s / 0.05 - 5) ** 2)
    wear = follow(waves.sum(axis=1) + 60 * rng.standard_normal(len(TIME_S)))
    assert wear.first_heard_s < 10 and wear.idle_s < 3


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: 3000 * (1 + 0.3 * np.sin(TIME_S)) * np.sin(2 * np.pi * 50.03 * TIME_S),
        lambda rng: 10 * rng.standard_t(1.5, len(TIME_S)),
        lambda rng: clicks(rng, rng.standard_normal(len(TIME_S))),
        lambda rng: clicks(rng, 1.0),
    ],
    ids=["hum", "crackle", "clicks", "like clicks"],
)
def test_noise_off_the_body_is_no_heart(noise):
    rng = np.random.default_rng(2)
    wear = follow(noise(rng) + 3 * rng.standard_normal(len(TIME_S)))
    assert wear.last_heard_s is None and wear.idle_s > 45


@pytest.mark.parametrize(
    ("intervals_s", "confidence", "fetal_bpm", "heard"),
    [
        ([0.5, 1.1, 0.7, 0.9, 0.6], 0.97, None, True),
        ([0.5, 1.1, 0.7, 0.9, 0.6], 0.8, None, False),
        ([0.6, 1.0, 0.7, 0.9, 0.8], 0.9, None, True),
        ([0.5, 1.1, 0.7, 0.9, 0.6], 0.91, None, False),
        ([0.3, 2.0, 0.4, 0.3, 1.5], 0.99, None, False),
        ([1.4, 1.43, 1.45, 1.42, 1.38, 1.35, 1.37], 0.49, None, True),
        ([0.8] * 9 + [9.0], 0.99, None, False),
        ([99.0], 0.0, 140.0, True),
    ],
    ids=["irregular", "unlike", "noisy", "lucky clicks", "random", "bigeminy", "bursts", "only the fetus"],
)
def test_beats_without_a_maternal_rate(intervals_s, confidence, fetal_bpm, heard):
    wear, times_s = WearDetector(), np.cumsum(intervals_s * 50)
    for second in range(40):
        beats = [Beat(at, "maternal", confidence, confidence > 0.7) for at in times_s if int(at) == second]
        reason = None if fetal_bpm else Reason.NO_FETAL_SIGNAL
        wear.add(Results(beats, [Rate(second + row / 4, fetal_bpm, None, 0, reason) for row in range(4)]))
    assert (wear.last_heard_s is not None) == heard


@pytest.mark.parametrize(("lasting_s", "heard"), [(26, False), (45, True)])
def test_a_train_of_beats_must_outlast_a_lucky_window(lasting_s, heard):
    wear, times_s = WearDetector(), 100 + np.cumsum([0.5, 1.1, 0.7, 0.9, 0.6] * 20)
    for second in range(200):
        beats = [Beat(at, "maternal", 0.97, True) for at in times_s if int(at) == second < 100 + lasting_s]
        rates = [Rate(second + row / 4, None, None, 0, Reason.NO_FETAL_SIGNAL) for row in range(4)]
        wear.add(Results(beats, rates))
    assert (wear.first_heard_s is not None) == heard
    assert not heard or 89 < wear.first_heard_s < 101


def heard_until(times_s, fetal_bpm=None):
    """The engine takes these pulses for the mother, and gives her a rate."""
    wear = WearDetector()
    for second in range(90):
        beats = [Beat(at, "maternal", 0.97, True) for at in times_s if int(at) == second]
        rates = [Rate(second + row / 4, fetal_bpm, 75.0, 0) for row in range(4)]
        wear.add(Results(beats, rates))
    return wear.last_heard_s


@pytest.mark.parametrize("period_s", [0.21, 0.4096, 0.8, 1.2])
def test_a_timer_that_is_taken_for_the_mother_starts_no_run_and_keeps_none_open(period_s):
    rng = np.random.default_rng(3)
    ticks_s = np.arange(0, 90, period_s)
    late_s = ticks_s + rng.uniform(0, 0.004, len(ticks_s))
    assert heard_until(late_s) is None
    assert heard_until(late_s[rng.random(len(late_s)) < 0.85]) is None
    mother_s = np.cumsum(rng.normal(0.8, 0.02, 120) + 0.04 * np.sin(np.arange(120) / 10))  # 75 ± 4 bpm
    assert 19 < heard_until([*mother_s[mother_s < 20], *late_s[late_s > 20]]) < 55
    assert heard_until(mother_s) > 85
    assert heard_until(late_s, fetal_bpm=140.0) > 85, "a mother with a pacemaker"


@pytest.mark.parametrize(("tick_s", "tick_uv"), [(0.21, 60), (0.5, 300), (0.8, 100)])
def test_a_boards_tick_on_a_belt_that_nobody_wears_is_no_heart(tick_s, tick_uv):
    wearer = Wearer(Scenario(45, leads=4, fetal_bpm=None, maternal_uv=0, tick_s=tick_s, tick_uv=tick_uv))
    engine, wear = Engine(wearer.info), WearDetector()
    for block in wearer:
        wear.add(engine.push(block))
    assert wear.first_heard_s is None and wear.idle_s > 40
