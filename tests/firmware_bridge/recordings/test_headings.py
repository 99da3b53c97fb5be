"""What loggers and lab software write above and beside their rows."""

import json

import numpy as np
import pytest

from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, signal_uv, write_table

SIGNAL = signal_uv(600, 3)
NAMES = ["Left", "Right", "Chest"]


def body(separator=",", scale=1, timed=True, samples=SIGNAL):
    return [
        separator.join(f"{value:g}" for value in [n / 500, *row][not timed :])
        for n, row in enumerate(samples * scale)
    ]


def assert_two_leads(path, labels=("Left", "Right"), expected=SIGNAL[:, :2]):
    recording = open_recording(path)
    assert (recording.info.rate_hz, recording.info.labels, recording.info.unit) == (500, labels, "uV")
    np.testing.assert_allclose(recording.read(), expected, atol=1e-9)
    return recording


def stating(folder, text, timed=False):
    return write_table(folder, [*text.split("\n"), "time," * timed + "a,b,c", *body(timed=timed)])


@pytest.mark.parametrize(
    ("text", "rate_hz"),
    [
        ("# Accelerometer sample rate: 400 Hz\n# ECG sample rate: 500 Hz", 500),
        ("# imu_fs=400, ecg_fs=500", 500),
        ("# accSampleRate: 400\n# sampleRate: 500", 500),
        ("# Sample rate (gyro): 400 Hz\n# Sample rate (ECG): 500 Hz", 500),
        ("# Sample rate: 400 Hz (accel), 500 Hz (ECG)", 500),
        ("[Audio]\nfs=8000\n[ECG]\nfs=500", 500),
        ("# chest fs: 250\n# abdomen fs: 500", 500),
        ("# Date: 2024-03-05, fs=500, 50 Hz notch", 500),
        ("Sample rate,500,500", 500),
        ("# Sampling interval: 2 ms", 500),
        ("# Sample rate: 499,5 Hz", 499.5),
        ("# Sample rate: 500,000 Hz", 500),
        ("# Sample rate: 1,000 kHz", 1000),
        *((f"# Sample rate: 1{mark}000 Hz", 1000) for mark in ",. '"),
        ("# fs = 2,048.0", 2048),
    ],
)
def test_the_rate_that_is_plainly_the_leads(tmp_path, text, rate_hz):
    assert open_recording(stating(tmp_path, text)).info.rate_hz == rate_hz


@pytest.mark.parametrize(
    "text",
    [
        "# Sample rate: 400 Hz\n# Sample rate: 500 Hz",
        "# ADC sample rate: 400 Hz\n# Output sample rate: 500 Hz",
        "# fs=400\n# Sampling period: 2 ms",
        "Sample rate,400,500",
        "# Sample rate: 400 Hz\n# ECG: 500 Hz",
    ],
)
def test_rates_that_differ_are_both_named_unless_the_times_choose(tmp_path, text):
    message = refusal(stating(tmp_path, text))
    assert "400 Hz" in message and "500 Hz" in message and "--rate" in message
    assert open_recording(stating(tmp_path, text, timed=True)).info.rate_hz == 500


def test_another_sensor_s_rate_is_never_the_leads(tmp_path):
    assert "Accelerometer" in refusal(stating(tmp_path, "# Accelerometer sample rate: 400 Hz"))


def test_a_rate_that_changes_further_down_is_refused(tmp_path):
    rows = body(timed=False)
    path = write_table(tmp_path, ["# fs=500", "a,b,c", *rows[:300], "# fs=250", *rows[300:]])
    assert "line 303 changes the rate to 250 Hz" in refusal(path)


ROW, UNITS = "time,Left,Right,Chest", "s,uV,uV,uV"
HEADINGS = {
    "gains below the names": [ROW, UNITS, "Gain,24,24,240"],
    "ranges below the names": [ROW, "Range,2 mV,5 mV,2 mV", UNITS],
    "a word for every column": [ROW, "CAL,CAL,CAL,CAL", UNITS],
    "a device above the names": ["belt,belt,belt,belt", ROW, UNITS],
    "counts of samples": [ROW, UNITS, ",600,600,600"],
    "numbers above the names": ["3,500,600,1", ROW, UNITS],
    "a title as wide as the table": ["Subject,Date,Notes,Visit", ROW, UNITS],
    "lists": ["# Channels: Left, Right, Chest", "# Units: uV, uV, uV"],
    "one unit for all": ["Unit: µV", ROW],
    "a column for comments that no row has": [f"{ROW},Comment", UNITS],
}


@pytest.mark.parametrize("name", HEADINGS)
def test_the_names_and_units_come_from_the_right_lines(tmp_path, name):
    assert_two_leads(write_table(tmp_path, HEADINGS[name] + body()))


@pytest.mark.parametrize(
    "above", [[",Abdomen,Abdomen,Tórax"], ["# ch1: Abdomen", "# CH2 = Abdomen", "# ch3: chest"]]
)
def test_a_line_above_the_names_says_where_the_leads_lie(tmp_path, above):
    path = write_table(tmp_path, [*above, "t,ch1,ch2,ch3", UNITS, *body()])
    assert_two_leads(path, ("Abdomen ch1", "Abdomen ch2"))


@pytest.mark.parametrize("remark", [",#* kick ", " # kick, a big one", ",kick", ",,// 10:15", " //kick"])
def test_a_comment_may_follow_a_row(tmp_path, remark):
    rows = [row + remark * (n % 2 == 0) for n, row in enumerate(body())]
    assert not assert_two_leads(write_table(tmp_path, [ROW, UNITS, *rows])).warnings


def labchart(start_s=0, unit="mV", more=()):
    return [
        "Interval=\t0.002 s",
        f"ExcelDateTime=\t{45356.5 + start_s / 86_400:.16e}\t05/03/2024 12:00:{start_s:02}",
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        "ChannelTitle=\t" + "\t".join(NAMES),
        "Range=" + f"\t10.000 {unit}" * 3,
        *more,
    ]


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize(
    "heading",
    [
        labchart(),
        labchart(more=["UnitName=\t*\t*\t*", "TopValue=\t*\t*\t*"]),
        labchart(unit="V", more=["UnitName=\tmV\tmV\t*", "TopValue=\t5\t5\t5"]),
    ],
)
def test_labchart(tmp_path, heading, decimal, timed):
    rows = body("\t", 1e-3, timed)
    rows[200] += "\t#* kick"
    lines = [line.replace(".", decimal) for line in heading + rows]
    assert assert_two_leads(write_table(tmp_path, lines)).format == "LabChart"


def test_labchart_s_blocks_are_put_at_their_times(tmp_path):
    rows = body("\t", 1e-3)
    expected = np.concatenate([SIGNAL, np.full((4400, 3), np.nan), SIGNAL])[:, :2]
    assert_two_leads(write_table(tmp_path, labchart() + rows + labchart(10) + rows), expected=expected)
    assert "other settings" in refusal(write_table(tmp_path, labchart() + rows + labchart(10, "V") + rows))
    rows = body("\t", 1e-3, timed=False)
    assert "another block" in refusal(write_table(tmp_path, labchart() + rows + labchart(10) + rows))


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize("count", ["600", "600 samples", None])
def test_acqknowledge(tmp_path, count, separator, timed):
    lines = ["visit.acq", "2 msec/sample", "3 channels", "Left", "mV", "Right", "mV", "Chest", ""]
    lines.append(separator.join(["sec", "CH1", "CH2", "CH40", ""][not timed :]))
    lines += [separator.join(["", count, count, count, ""][not timed :])] if count else []
    assert_two_leads(write_table(tmp_path, lines + [row + separator for row in body(separator, 1e-3, timed)]))


def test_opensignals_with_two_devices(tmp_path):
    first = {"position": 0, "column": ["nSeq", "DI", "A1", "A2"], "sensor": ["RESP", "ECG"]}
    second = {"position": 1, "column": ["nSeq", "DI", "B1"], "sensor": ["ECG"]}
    devices = {
        name: d | {"sampling rate": 500, "convertedValues": 1} for name, d in (("b", second), ("a", first))
    }
    lines = ["# OpenSignals Text File Format. Version 1", f"# {json.dumps(devices)}", "# EndOfHeader"]
    lines += [f"{n % 16}\t0\t{c}\t{a}\t{n % 16}\t0\t{b}\t" for n, (a, b, c) in enumerate(SIGNAL / 1000)]
    assert ("A1", "RESP sensor") in assert_two_leads(write_table(tmp_path, lines), ("A2", "B1")).left_out
    assert "damaged" in refusal(write_table(tmp_path, [lines[0], lines[1][:50], *lines[2:]]))


def test_shimmer_s_row_of_units_is_not_the_names(tmp_path):
    names = ["Timestamp", "ECG_LA-RA", "ECG_LL-RA", "Mag_X", "Mag_Y", "Mag_Z", "Quat"]
    lines = ['"sep=\t"', "\t".join(f"S_{name}_CAL" for name in names), "s\tmV\tmV" + "\tfurlongs" * 4]
    rows = body("\t", 1e-3, samples=np.hstack([SIGNAL, SIGNAL[::-1]]))
    assert_two_leads(write_table(tmp_path, lines + rows), ("S_ECG_LA-RA_CAL", "S_ECG_LL-RA_CAL"))


def test_a_watch_s_settings_above_one_column(tmp_path):
    lines = ["Name,A B", 'Device,"Watch6,2"', "Sample Rate,500 hertz", "Lead,Lead I", "Unit,µV"]
    path = write_table(tmp_path, lines + body(timed=False, samples=SIGNAL[:, :1]))
    assert_two_leads(path, ("Lead I",), SIGNAL[:, :1])
