from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from edge import Reason
from edge.engine.beats import BeatSeries, RPeak
from edge.engine.quality.gate import FetalGate, maternal_rate
from edge.engine.quality.guard import SignalCheck
from edge.models.calibration import Calibration
from edge.models.extractor import WINDOW, Extraction
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_samples, run_wearer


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


def series(intervals, confidences=(0.97,)):
    positions = np.cumsum(intervals).tolist()
    return BeatSeries(
        [RPeak(position, confidences[n % len(confidences)], 0.95) for n, position in enumerate(positions)], []
    )


def gate_fetal(fetal, maternal, closing):
    clean = SignalCheck(
        noise=0.1, spread=0.1, weakest_latest=0.85, least_sure_phase=0.95, under_maternal=0.1, last_solid=1e9
    )
    return FetalGate(fetal, maternal, clean, 0.0, fetal.positions[-1], Calibration()).decide(closing)


def test_a_rate_doubled_by_unseen_beats_is_withheld():
    assert gate_fetal(series([250] * 40), series([410] * 25), 30).trusted
    assert not gate_fetal(series([250] * 40, (0.99, 0.05)), series([410] * 25), 30).trusted


@pytest.mark.parametrize(("maternal_rr", "locked"), [(700, True), (410, False), (900, False)])
def test_two_slow_hearts_at_one_rate_are_the_mothers_bigeminy(maternal_rr, locked):
    fetal = series([300, *np.random.default_rng(0).normal(720, 10, 24)])
    assert gate_fetal(fetal, series([maternal_rr] * 50), 20).locked == locked


@pytest.mark.parametrize("mother", [series([]), series([410] * 25, (0.1,))], ids=["not found", "in doubt"])
def test_the_only_heart_heard_may_be_the_mothers(mother):
    decision = gate_fetal(series([250] * 40), mother, 30)
    assert decision.locked
    assert not decision.trusted


@pytest.mark.parametrize(
    ("quality", "new", "going_on"), [(0.88, False, False), (0.91, False, True), (0.94, True, True)]
)
def test_a_rate_goes_on_at_a_lower_quality_than_it_needs_to_begin(quality, new, going_on):
    fetal, even = series([250] * 40), Calibration(slope=1e-9, offset=np.log(quality / (1 - quality)))
    for shown, trusted in ((False, new), (True, going_on)):
        check = SignalCheck(last_solid=1e9)
        gate = FetalGate(fetal, series([410] * 25), check, 0.0, 10_000, even, 7_000, shown)
        assert [gate.decide(closing).trusted for closing in (31, 28, 30)] == [trusted] * 3


def test_an_ectopic_beat_does_not_move_the_rate():
    beats = series([200] * 30 + [140, 260] + [200] * 9)
    for closing in range(28, 34):
        assert gate_fetal(beats, series([]), closing).bpm == pytest.approx(150, abs=2)


def test_half_the_mothers_rate_is_a_lock():
    intervals = np.random.default_rng(0).normal(215, 6, 60)
    decision = gate_fetal(series(intervals.reshape(-1, 2).sum(axis=1)), series(intervals), 25)
    assert decision.locked
    assert not decision.trusted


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
def test_the_averaged_beat_has_the_true_height_and_width(width_ms):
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
    assert average.qrs_width_ms == pytest.approx(width_ms, abs=7)
