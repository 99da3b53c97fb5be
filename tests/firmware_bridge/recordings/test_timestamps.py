"""The rate and the gaps, from time as converters and computers stamp it."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, rows, signal_uv, write_table

EPOCH_S = 1_711_467_178.0
NEAR_MIDNIGHT = datetime(2024, 2, 1, 23, 59, 59)


def table(folder, name, times):
    return write_table(folder, [f"{name};abd", *rows(times, signal_uv(len(times), 1), ";")])


def array(folder, times_s):
    """Long recordings go through .npy, which shares the clock with text and is quicker to write."""
    np.save(folder / "rec.npy", np.column_stack([EPOCH_S + times_s, signal_uv(len(times_s), 1)]))
    return folder / "rec.npy"


def indices(recording):
    return np.concatenate([np.arange(block.first_index, block.end_index) for block in recording])


def in_bursts(times_s, size, delay_s, seed=0):
    """As a computer stamps samples that reach it `size` at a time, each lot a little late."""
    arrivals_s = times_s[size - 1 :: size]
    arrivals_s = arrivals_s + np.random.default_rng(seed).exponential(delay_s, len(arrivals_s))
    return (
        np.repeat(np.maximum.accumulate(arrivals_s), size) + np.arange(len(arrivals_s) * size) % size * 1e-6
    )


def dated(form, cut=0):
    return lambda t: (NEAR_MIDNIGHT + timedelta(seconds=t)).strftime(form)[: cut or None]


FORMS = {
    "seconds": ("time", lambda t: f"{t + 12.5:.3f}"),
    "milliseconds": ("Time (ms)", lambda t: round(1000 * t)),
    "millis": ("millis", lambda t: round(1000 * t)),
    "microseconds since boot": ("timeMicros", lambda t: round(1e6 * t) + 2_000_000_000),
    "minutes": ("t [min]", lambda t: t / 60),
    "epoch": ("timestamp", lambda t: f"{EPOCH_S + t:.6f}"),
    "epoch in ms": ("timestamp", lambda t: round(1000 * (EPOCH_S + t))),
    "epoch in ns": ("timestamp", lambda t: int(EPOCH_S) * 10**9 + round(1e9 * t)),
    "ISO": ("when", dated("%Y-%m-%dT%H:%M:%S.%fZ")),
    "day or month first": ("when", dated("%d/%m/%Y %H:%M:%S,%f", -3)),
    "twelve hours": ("when", dated("%m/%d/%y %I:%M:%S.%f %p")),
    "time of day": ("when", dated("%H:%M:%S.%f")),
    "minutes and seconds": ("when", dated("%M:%S.%f", -3)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_time_gives_the_rate_and_the_gap(tmp_path, form):
    name, stamp = FORMS[form]
    kept = np.r_[0:700, 1000:1500]
    recording = open_recording(table(tmp_path, name, [stamp(n / 500) for n in kept.tolist()]))
    assert recording.info.rate_hz == 500
    assert np.array_equal(indices(recording), kept)
    assert recording.warnings == ("its time or counter jumps: 300 missing samples are kept as gaps",)


def test_a_time_with_no_unit_is_read_only_if_one_unit_fits(tmp_path):
    recording = open_recording(table(tmp_path, "time", range(0, 4000, 4)))
    assert recording.info.rate_hz == 250 and "milliseconds" in recording.warnings[0]
    for times in (range(1000), np.arange(1000) / 4, range(0, 20_000, 20)):
        path = table(tmp_path, "time", times)
        assert "ambiguous" in refusal(path)
        assert open_recording(path, rate_hz=1000).samples == 1000
    assert open_recording(table(tmp_path, "time_ms", range(1000))).info.rate_hz == 1000
    assert "125 Hz" in refusal(table(tmp_path, "time", np.arange(1000) / 125))


@pytest.mark.parametrize(
    ("rate_hz", "decimals"), [(360, 3), (990, 3), (512, 3), (1000, 2), (250, 0), (499.5, 6)]
)
def test_rounded_times_are_not_gaps(tmp_path, rate_hz, decimals):
    recording = open_recording(array(tmp_path, np.round(np.arange(20_000) / rate_hz, decimals)))
    assert (recording.info.rate_hz, recording.samples) == (pytest.approx(rate_hz, abs=1e-3), 20_000)


@settings(max_examples=30)
@given(st.sampled_from([250, 500, 1000]), st.sampled_from([0.1, 0.45, 3.0]), st.integers(0, 99))
def test_jitter(tmp_path, rate_hz, periods, seed):
    jitter = np.random.default_rng(seed).uniform(-periods, periods, 20_000)
    recording = open_recording(array(tmp_path, (np.arange(20_000) + jitter) / rate_hz))
    assert (recording.info.rate_hz, recording.samples) == (rate_hz, 20_000)


@settings(max_examples=40)
@given(st.sampled_from([1, 4, 10, 25, 125, 250]), st.sampled_from([0.0, 0.002, 0.01]), st.integers(0, 99))
def test_bursts(tmp_path, size, delay_s, seed):
    recording = open_recording(array(tmp_path, in_bursts(np.arange(30_000) / 500, size, delay_s, seed)))
    assert (recording.info.rate_hz, recording.samples) == (500, 30_000)


@pytest.mark.parametrize("size", [1, 10, 125])
def test_a_loss_between_bursts_is_a_gap(tmp_path, size):
    kept = np.r_[0:10_000, 11_500:30_000]
    recording = open_recording(array(tmp_path, in_bursts(kept / 500, size, 0.001)))
    assert recording.info.rate_hz == 500
    assert np.abs(indices(recording) - kept).max() <= 2


@pytest.mark.parametrize("stall_s", [0.05, 1.0, 10.0])
def test_a_stall_that_is_caught_up_is_no_gap(tmp_path, stall_s):
    times_s = np.arange(30_000) / 500
    late_s = np.where(times_s < 20, times_s, np.maximum(times_s, 20 + stall_s + (times_s - 20) / 100))
    recording = open_recording(array(tmp_path, late_s))
    assert (recording.info.rate_hz, recording.samples) == (500, 30_000)


@pytest.mark.parametrize("jitter", [0.0, 0.2])
def test_frequent_losses_do_not_lower_the_rate(tmp_path, jitter):
    kept = np.flatnonzero(np.arange(30_000) % 500 < 450)
    times_s = (kept + np.random.default_rng(0).uniform(0, jitter, len(kept))) / 500
    recording = open_recording(array(tmp_path, times_s))
    assert recording.info.rate_hz == pytest.approx(500, abs=0.2)
    assert np.abs(indices(recording) - kept).max() <= 2


def test_a_single_lost_row_is_a_gap(tmp_path):
    kept = np.delete(np.arange(3000), 1234)
    assert np.array_equal(indices(open_recording(array(tmp_path, kept / 500))), kept)


def test_a_small_correction_of_the_clock_changes_nothing(tmp_path):
    times_s = np.arange(30_000) / 500 - 0.08 * (np.arange(30_000) > 20_000)
    recording = open_recording(array(tmp_path, times_s))
    assert (recording.info.rate_hz, recording.samples) == (500, 30_000)


@pytest.mark.parametrize(
    ("cause", "steps_s"),
    [
        ("backwards at row 10001", np.r_[np.full(10_000, 0.002), -20, np.full(9999, 0.002)]),
        ("not steady", np.r_[np.full(40_000, 0.002), np.full(6000, 0.004)]),
        ("not steady", np.r_[np.full(10_000, 0.004), np.full(10_000, 0.002)]),
        ("not steady", np.r_[np.full(20_000, 0.002), np.full(20_000, 0.0024)]),
    ],
)
def test_times_of_no_single_recording_are_refused_unless_the_rate_is_given(tmp_path, cause, steps_s):
    path = tmp_path / "rec.mat"
    savemat(path, {"time": np.cumsum(steps_s), "abd": signal_uv(len(steps_s), 1)})
    assert cause in refusal(path)
    assert cause in open_recording(path, rate_hz=500).warnings[0]


def test_a_clock_that_is_set_midway_is_refused(tmp_path):
    assert "days" in refusal(
        table(tmp_path, "time", np.arange(2000) / 500 + EPOCH_S * (np.arange(2000) > 999))
    )


def test_a_stated_rate_that_the_times_contradict(tmp_path):
    path = write_table(tmp_path, ["# fs = 500", "time,abd", *rows(np.arange(999) / 250, signal_uv(999, 1))])
    assert "states 500 Hz, but its times run at 250 Hz" in refusal(path)
    assert open_recording(path, rate_hz=250).duration_s == 999 / 250
