"""Loggers that repeat, lose and reorder packets. Stamps and counters decide, not the rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, signal_uv, write_table

SIGNAL = signal_uv(9600, 2)
KEYS = {  # the columns' names, and their cells for sample n of packets of a size
    "a stamp on each row": ("time_s", lambda n, size: f"{n / 500:.3f}"),
    "a stamp for each packet": ("time_ms", lambda n, size: 5000 + 2 * (n - n % size)),
    "a stamp on a packet's first row": ("time_ms", lambda n, size: "" if n % size else 2 * n),
    "a counter that wraps": ("counter", lambda n, size: n % 256),
    "a counter that does not": ("sample", lambda n, size: n + 70_000),
    "a packet number": ("packet", lambda n, size: n // size % 256),
    "a packet number and a place in it": ("packet,i", lambda n, size: f"{n // size},{n % size}"),
    "the first sample's number": ("seq", lambda n, size: n - n % size),
}


def log(folder, key, order, size, signal=SIGNAL):
    names, cell = KEYS[key]
    title = [] if "time" in names else ["# Sample rate: 500 Hz"]
    leads = ",".join(f"abd{n + 1}" for n in range(signal.shape[1]))
    samples = [",".join(map(str, row)) for row in signal[: np.max(order) + 1].tolist()]
    rows = [f"{cell(n, size)},{samples[n]}" for n in np.ravel(order).tolist()]
    return write_table(folder, [*title, f"{names},{leads}", *rows])


def assert_holds(recording, order, signal=SIGNAL):
    expected = np.full_like(signal, np.nan)
    expected[np.ravel(order)] = signal[np.ravel(order)]
    assert recording.info.rate_hz == 500
    np.testing.assert_array_equal(recording.read(), expected)


def packets(size, samples=4800):
    return np.arange(samples).reshape(-1, size)


FAULTS = {  # from the packets' numbers to those that are written, and the warning
    "every tenth twice": (lambda p: np.repeat(p, 1 + (p % 10 == 5)), "repeat"),
    "all twice": (lambda p: np.repeat(p, 2), "repeat"),
    "two sent again later": (lambda p: np.insert(p, 105, [100, 101]), "repeat"),
    "one in twenty lost": (lambda p: p[p % 20 != 7], "missing samples"),
    "one late": (lambda p: np.insert(np.delete(p, 100), 102, 100), "out of order"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("key", KEYS)
def test_every_sample_is_put_in_its_place(tmp_path, key, fault):
    written, warning = FAULTS[fault]
    order = packets(16)[written(np.arange(300))]
    recording = open_recording(log(tmp_path, key, order, 16))
    assert_holds(recording, order, SIGNAL[:4800])
    assert len(recording.warnings) == 1 and warning in recording.warnings[0]


@settings(max_examples=10)
@given(st.sampled_from(list(KEYS)), st.sampled_from([4, 10, 25]), st.integers(0, 99))
def test_repeats_and_losses_together(tmp_path, key, size, seed):
    copies = np.random.default_rng(seed).choice([0, 1, 2, 3], 9600 // size, p=[0.03, 0.87, 0.08, 0.02])
    copies[:2] = copies[-2:] = 1
    order = np.repeat(packets(size, 9600), copies, axis=0)
    assert_holds(open_recording(log(tmp_path, key, order, size)), order)


@pytest.mark.parametrize("key", KEYS)
def test_samples_that_are_equal_by_chance_are_no_repeats(tmp_path, key):
    coarse = np.rint(SIGNAL[:4800, :1] / 30)
    coarse[2000:2300] = 9
    order = packets(8)[np.arange(600) % 200 != 40]
    assert_holds(open_recording(log(tmp_path, key, order, 8, coarse)), order, coarse)


@pytest.mark.parametrize("key", ["a stamp on each row", "a counter that wraps"])
@pytest.mark.parametrize("order", [np.repeat(np.arange(2000), 2), np.flatnonzero(np.arange(2000) % 50 != 9)])
def test_single_rows_repeated_or_lost(tmp_path, key, order):
    assert_holds(open_recording(log(tmp_path, key, order, 1)), order, SIGNAL[:2000])


def test_row_numbers_hide_nothing(tmp_path):
    order = packets(8)[np.r_[0:100, 99:300, 302:600]].ravel()
    for name, cell in (("time_s", lambda n: n / 500), ("counter", lambda n: n % 256)):
        rows = [f"{row},{cell(n)},{SIGNAL[n, 0]},{SIGNAL[n, 1]}" for row, n in enumerate(order.tolist())]
        path = write_table(tmp_path, ["# fs=500", f",{name},abd1,abd2", *rows])
        assert_holds(open_recording(path), order, SIGNAL[:4800])


def test_a_repeat_that_the_computer_stamped_afresh_is_known_by_its_counter(tmp_path):
    order = np.repeat(packets(8), 1 + (np.arange(600) % 10 == 5), axis=0)
    delays_s = np.random.default_rng(0).uniform(0, 0.01, len(order))
    rows = [
        f"{1.7e9 + packet[-1] / 500 + delay_s:.4f},{n % 256},{SIGNAL[n, 0]},{SIGNAL[n, 1]}"
        for packet, delay_s in zip(order.tolist(), delays_s, strict=True)
        for n in packet
    ]
    recording = open_recording(write_table(tmp_path, ["time,counter,abd1,abd2", *rows]))
    assert recording.info.rate_hz == pytest.approx(500, abs=0.5)
    np.testing.assert_array_equal(recording.read(), SIGNAL[:4800])


@pytest.mark.parametrize(("rate_hz", "size", "stamped"), [(512, 16, 16), (256, 4, 1), (360, 5, 1)])
def test_losses_show_in_stamps_that_are_rounded_to_milliseconds(tmp_path, rate_hz, size, stamped):
    kept = packets(size)[np.arange(4800 // size) % 25 != 9].ravel()
    rows = [f"{round(1000 * (n - n % stamped) / rate_hz)},{SIGNAL[n, 0]}" for n in kept.tolist()]
    recording = open_recording(write_table(tmp_path, ["time_ms,abd", *rows]))
    assert recording.info.rate_hz == rate_hz
    assert np.array_equal(np.flatnonzero(np.isfinite(recording.read())), kept)


@pytest.mark.parametrize("run", [1, 16, 600])
@pytest.mark.parametrize("ids", [["abd1", "abd2", "abd3", "chest"], [0, 1, 2, 3]])
def test_a_row_for_each_channel_is_refused(tmp_path, ids, run):
    rows = [
        f"{n / 500},{name},{SIGNAL[n + 600 * lead, 0]}"
        for packet in packets(run, 2400).tolist()
        for lead, name in enumerate(ids)
        for n in packet
    ]
    assert "long form" in refusal(write_table(tmp_path, ["time,channel,value", *rows]), rate_hz=500)


@pytest.mark.parametrize("ids", ["abc", "123"])
def test_a_row_for_each_channel_is_refused_without_a_heading(tmp_path, ids):
    leads = np.cumsum(signal_uv(600, 3), axis=0).round(1)
    rows = [f"{n / 500},{name},{leads[n, lead]}" for n in range(600) for lead, name in enumerate(ids)]
    assert "long form" in refusal(write_table(tmp_path, rows))


@pytest.mark.parametrize(("name", "step"), [("time_s", 0.002), ("sample", 1)])
def test_a_jump_of_a_day_in_a_short_recording_is_refused_unless_the_rate_is_given(tmp_path, name, step):
    def jumping(jump_s):
        rows = [f"{(n + 500 * jump_s * (n >= 1000)) * step},{SIGNAL[n, 0]}" for n in range(2000)]
        return write_table(tmp_path, ["# fs=500", f"{name},abd", *rows])

    assert open_recording(jumping(500)).duration_s == 504
    assert "gaps of 24.0 hours in 4 s" in refusal(jumping(86_400))
    recording = open_recording(jumping(86_400), rate_hz=500)
    assert recording.duration_s == 4 and "ignoring its times" in recording.warnings[0]


def test_a_counter_in_step_with_the_mains_is_no_list_of_channels(tmp_path):
    lead = (SIGNAL[:2000, 0] + 900 * np.sin(2 * np.pi * np.arange(2000) / 10)).round(1)
    path = write_table(tmp_path, [f"{n % 10},{value}" for n, value in enumerate(lead.tolist())])
    np.testing.assert_array_equal(open_recording(path, rate_hz=500).read()[:, 0], lead)


def test_rows_of_other_sensors_among_the_leads_are_refused(tmp_path):
    for heading, ecg, other in [("kind,value", "ECG,{}", "ACC,{}"), ("ecg,acc", "{},", ",{}")]:
        rows = [
            f"{n / 600:.4f},{(other if y > 30 else ecg).format(x)}" for n, (x, y) in enumerate(SIGNAL[:900])
        ]
        assert "long form" in refusal(write_table(tmp_path, [f"time,{heading}", *rows]))
    rows = [f"{n / 500},{x},{'on' if n // 50 % 2 else 'off'}" for n, x in enumerate(SIGNAL[:900, 0])]
    assert open_recording(write_table(tmp_path, ["time,ecg,lamp", *rows])).samples == 900


def test_a_whole_turn_of_the_counter_written_twice(tmp_path):
    order = packets(256, 2560)[[0, 1, 2, 2, *range(3, 10)]]
    assert_holds(open_recording(log(tmp_path, "a counter that wraps", order, 1)), order, SIGNAL[:2560])


def test_a_counter_that_goes_back_over_other_samples_gives_a_warning(tmp_path):
    rows = [f"{n - 100 * (n > 3000)},{x}" for n, x in enumerate(SIGNAL[:4000, 0])]
    assert (
        "backwards" in open_recording(write_table(tmp_path, ["sample,abd", *rows]), rate_hz=500).warnings[0]
    )


def test_slow_sensors_may_take_turns_beside_the_leads(tmp_path):
    rows = [f"{n / 500},{x},{'36.5,' if n % 2 else ',80'}" for n, x in enumerate(SIGNAL[:900, 0])]
    assert open_recording(write_table(tmp_path, ["time,ecg,temp,battery", *rows])).info.labels == ("ecg",)
