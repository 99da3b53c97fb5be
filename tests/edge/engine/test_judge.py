from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from edge import Reason
from edge.engine.judge import judge_fetal, judge_maternal
from edge.engine.pulse import Pulse, Tick
from edge.models.extractor import WINDOW, Extraction
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import hear, hear_wearer


@dataclass
class Fooled:
    """A model that is sure of beats at fixed shares of the mother's cycle."""

    phases: tuple
    name = "fooled"
    leads = 1

    def extract(self, window):
        hers = window.maternal_beats - window.history.shape[1] + WINDOW
        cycles = np.append(np.diff(hers), np.diff(hers)[-1])
        places = np.concatenate([hers + phase * cycles for phase in self.phases])
        distance = np.abs(np.arange(WINDOW)[:, None] - places).min(axis=1)
        return Extraction(np.maximum(4 - (distance / 4) ** 2, -9), np.ones(WINDOW))


@pytest.mark.parametrize(
    "phases", [(0,), (0.35,), (0, 0.5), (0.2, 0.7)], ids=["QRS", "T", "double", "shifted"]
)
def test_the_mothers_pulse_and_its_double_are_never_shown_however_sure_the_model(phases):
    heard = hear_wearer(Wearer(Scenario(30, leads=1, fetal_bpm=None, maternal_bpm=72), 1), Fooled(phases))
    assert heard.shown(0) == 0
    assert np.mean([rate.reason == Reason.MATERNAL_PULSE for rate in heard.between(5, 28)]) > 0.9
    assert not heard.wave().any()


@pytest.mark.parametrize("maternal_bpm", [70, 140])
def test_near_rates_alone_are_no_lock(maternal_bpm):
    wearers = [Wearer(Scenario(30, maternal_bpm=maternal_bpm), seed) for seed in range(3)]
    assert np.mean([hear_wearer(wearer).shown() for wearer in wearers]) > 0.75


def pulse(intervals, confidences=(0.9,)):
    places = np.cumsum(intervals).tolist()
    return Pulse([Tick(place, confidences[n % len(confidences)], 0.95) for n, place in enumerate(places)], [])


def test_a_rate_doubled_by_unseen_beats_is_withheld():
    assert judge_fetal(pulse([250] * 40), pulse([410] * 25), 30).trusted
    assert not judge_fetal(pulse([250] * 40, (0.99, 0.05)), pulse([410] * 25), 30).trusted


@pytest.mark.parametrize("mother", [pulse([]), pulse([410] * 25, (0.1,))], ids=["not found", "in doubt"])
def test_the_only_heart_heard_may_be_the_mothers(mother):
    verdict = judge_fetal(pulse([250] * 40), mother, 30)
    assert verdict.locked
    assert not verdict.trusted


def test_an_ectopic_beat_does_not_move_the_rate():
    beats = pulse([200] * 30 + [140, 260] + [200] * 5)
    assert {judge_fetal(beats, pulse([]), closing).bpm for closing in range(28, 34)} == {150}


def test_half_the_mothers_rate_is_a_lock():
    intervals = np.random.default_rng(0).normal(215, 6, 60)
    verdict = judge_fetal(pulse(intervals.reshape(-1, 2).sum(axis=1)), pulse(intervals), 25)
    assert verdict.locked
    assert not verdict.trusted


def test_the_mothers_rate_needs_clear_steady_beats():
    assert judge_maternal(pulse([375] * 12), 8) == 80
    assert judge_maternal(pulse([375] * 12, (0.4,)), 8) is None
    assert judge_maternal(pulse([150, 600, 300, 220, 450] * 3), 8) is None


def test_maternal_beats_and_rate():
    wearer = Wearer(Scenario(20, maternal_bpm=((0, 70), (20, 110))), 2)
    heard = hear_wearer(wearer)
    true_bpm = 60 / np.diff(wearer.maternal_beats_s)
    for rate in heard.between(2, 18):
        assert rate.maternal_bpm == pytest.approx(
            np.interp(rate.time_s, wearer.maternal_beats_s[1:], true_bpm), abs=7
        )


def test_reasons_tell_movement_from_a_silent_fetus():
    heard = hear_wearer(Wearer(Scenario(30, leads=2, fetal_bpm=None, motion=((18, 24),)), 3))
    assert {rate.reason for rate in heard.between(5, 15)} == {Reason.NO_FETAL_SIGNAL}
    assert {rate.reason for rate in heard.between(19, 23)} == {Reason.MOVEMENT}
    assert all(result.average_beat is None for result in heard.results)


@pytest.mark.parametrize("width_ms", [30, 44, 60])
def test_the_averaged_beat_has_the_true_height_and_width(width_ms):
    wearer = Wearer(Scenario(24, leads=1, fetal_bpm=None, noise_uv=1), 4)
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.43, 0.004, 60))
    along = 1000 * (np.arange(12_000)[:, None] / 500 - beats_s) / width_ms
    fetal = np.interp(along, (-0.5, -0.3, 0, 0.3, 0.5), (0, -6, 20, -8, 0)).sum(axis=1)
    average = hear(wearer.render().samples + fetal[:, None]).results[0].average_beat
    assert average.beats > 30
    assert average.samples.argmax() == pytest.approx(average.r_index, abs=3)
    in_band = sosfiltfilt(butter(6, 95, fs=500, output="sos"), fetal)
    height = np.mean([np.ptp(in_band[beat - 15 : beat + 15]) for beat in (500 * beats_s[:50]).astype(int)])
    assert np.ptp(average.samples) == pytest.approx(height, rel=0.15)
    assert average.qrs_width_ms == pytest.approx(width_ms, abs=7)
