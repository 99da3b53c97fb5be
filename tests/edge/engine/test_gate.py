from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from edge import Reason
from edge.engine.quality.maternal import maternal_rate
from edge.models.extractor import WINDOW, Extraction
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_samples, run_wearer, series


@dataclass
class Fooled:
    """A model that is sure of beats at fixed shares of the mother's cycle."""

    phases: tuple
    name = "fooled"
    leads = 1

    def extract(self, window):
        maternal_peaks = window.maternal_beats - window.history.shape[1] + WINDOW
        cycles = np.append(np.diff(maternal_peaks), np.diff(maternal_peaks)[-1])
        positions = np.concatenate([maternal_peaks + phase * cycles for phase in self.phases])
        distance = np.abs(np.arange(WINDOW)[:, None] - positions).min(axis=1)
        return Extraction(np.maximum(4 - (distance / 4) ** 2, -9), np.ones(WINDOW))


@pytest.mark.parametrize(
    "phases", [(0,), (0.35,), (0, 0.5), (0.2, 0.7)], ids=["QRS", "T", "double", "shifted"]
)
def test_the_mothers_pulse_and_its_double_are_never_shown_however_sure_the_model(phases):
    output = run_wearer(Wearer(Scenario(30, leads=1, fetal_bpm=None, maternal_bpm=72), 1), Fooled(phases))
    assert output.shown(0) == 0
    assert np.mean([rate.reason == Reason.MATERNAL_PULSE for rate in output.between(5, 28)]) > 0.9
    assert not output.wave().any()


@pytest.mark.parametrize("maternal_bpm", [70, 140])
def test_near_rates_alone_are_no_lock(maternal_bpm):
    wearers = [Wearer(Scenario(30, maternal_bpm=maternal_bpm), seed) for seed in range(3)]
    assert np.mean([run_wearer(wearer).shown() for wearer in wearers]) > 0.75


def test_the_mothers_rate_needs_clear_steady_beats():
    assert maternal_rate(series([375] * 12), 8) == 80
    assert maternal_rate(series([375] * 12, (0.4,)), 8) is None
    assert maternal_rate(series([150, 600, 300, 220, 450] * 3), 8) is None


def test_maternal_beats_and_rate():
    wearer = Wearer(Scenario(20, maternal_bpm=((0, 70), (20, 110))), 2)
    output = run_wearer(wearer)
    true_bpm = 60 / np.diff(wearer.maternal_beats_s)
    for rate in output.between(2, 18):
        assert rate.maternal_bpm == pytest.approx(
            np.interp(rate.time_s, wearer.maternal_beats_s[1:], true_bpm), abs=7
        )


@pytest.mark.parametrize("width_ms", [30, 44, 60])
def test_the_averaged_beat_has_the_true_height(width_ms):
    wearer = Wearer(Scenario(24, leads=1, fetal_bpm=None, noise_uv=1), 4)
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.43, 0.004, 60))
    along = 1000 * (np.arange(12_000)[:, None] / 500 - beats_s) / width_ms
    fetal = np.interp(along, (-0.5, -0.3, 0, 0.3, 0.5), (0, -6, 20, -8, 0)).sum(axis=1)
    average = run_samples(wearer.render().samples + fetal[:, None]).results[0].average_beat
    assert average.beats > 30
    assert average.samples.argmax() == pytest.approx(average.r_index, abs=3)
    in_band = sosfiltfilt(butter(6, 95, fs=500, output="sos"), fetal)
    height = np.mean([np.ptp(in_band[beat - 15 : beat + 15]) for beat in (500 * beats_s[:50]).astype(int)])
    assert np.ptp(average.samples) == pytest.approx(height, rel=0.15)
