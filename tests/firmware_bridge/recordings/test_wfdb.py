import subprocess
import sys

import numpy as np
import pytest
import wfdb

from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, signal_uv, write_wfdb

SIGNAL = signal_uv(20_000)


@pytest.mark.parametrize("storage", ["16", "24", "32", "212", "516"])
def test_it_reads_what_the_wfdb_package_writes_with_its_missing_samples(tmp_path, storage):
    signal = np.clip(signal_uv(70_001), -190, 190)
    signal[100:120, 1] = np.nan
    wfdb.wrsamp(
        "rec", 360, ["mV"] * 2, ["Abd1", "Abd2"], signal / 1000, fmt=[storage] * 2,
        adc_gain=[10_000.0] * 2, baseline=[7, -7], write_dir=str(tmp_path),
    )  # fmt: skip
    recording = open_recording(tmp_path / "rec.hea", leads="2,1")
    assert (recording.info.rate_hz, recording.info.labels) == (360, ("Abd2", "Abd1"))
    np.testing.assert_allclose(recording.read(), signal[:, ::-1], atol=1e-6)


@pytest.mark.parametrize("name", ["rec.hea", "rec.dat", "rec"])
def test_a_record_has_three_names(tmp_path, name):
    write_wfdb(tmp_path, 10 * SIGNAL)
    np.testing.assert_allclose(open_recording(tmp_path / name).read(), SIGNAL)


@pytest.mark.parametrize(
    ("unit", "encoding"),
    [("µV", "utf-8"), ("μV", "utf-8"), ("µV", "latin-1"), ("µV", "cp437"), ("UV", "ascii")],
)
def test_every_spelling_of_micro(tmp_path, unit, encoding):
    recording = open_recording(write_wfdb(tmp_path, 10 * SIGNAL, f"10/{unit}", encoding=encoding))
    assert recording.info.calibrated
    np.testing.assert_allclose(recording.read(), SIGNAL)


def test_units_are_converted_lead_by_lead(tmp_path):
    signal = signal_uv(leads=4)
    path = write_wfdb(tmp_path, 10 * signal, ["10/uV", "10000/mV", "1e7/V", "10000"])
    np.testing.assert_allclose(open_recording(path).read(), signal)


@pytest.mark.parametrize("calibration", ["10/mV", "10/V", "10/nV"])
def test_an_implausible_unit_is_not_believed_and_can_be_overridden(tmp_path, calibration):
    path = write_wfdb(tmp_path, 10 * SIGNAL, calibration)
    doubted = open_recording(path)
    assert not doubted.info.calibrated and "--unit" in doubted.warnings[0] and "µV" not in doubted.describe()
    np.testing.assert_allclose(open_recording(path, unit="uV").read(), SIGNAL)
    assert "not one of" in refusal(path, unit="furlongs")


def test_a_gain_of_zero_means_uncalibrated(tmp_path):
    assert open_recording(write_wfdb(tmp_path, SIGNAL, "0")).info.unit == "counts"


def test_a_missing_rate_is_not_taken_for_250_hz(tmp_path):
    path = write_wfdb(tmp_path, 10 * SIGNAL, record_line="rec 2")
    assert "--rate" in refusal(path)
    assert open_recording(path, rate_hz=1000).duration_s == 20


def test_the_rate_option_wins_with_a_warning(tmp_path):
    path = write_wfdb(tmp_path, 10 * SIGNAL)
    recording = open_recording(path, rate_hz=1000)
    assert recording.info.rate_hz == 1000 and "says 500 Hz" in recording.warnings[0]
    assert not open_recording(path, rate_hz=500).warnings
    for rate_hz in (199, 0, -500, 1e6, float("nan")):
        assert "--rate is" in refusal(path, rate_hz=rate_hz)


def test_a_cut_signal_file_is_read_as_far_as_it_goes(tmp_path):
    path = write_wfdb(tmp_path, 10 * SIGNAL)
    with (tmp_path / "rec.dat").open("r+b") as file:
        file.truncate(4 * 9000 + 3)
    recording = open_recording(path)
    np.testing.assert_allclose(recording.read(), SIGNAL[:9000])
    assert "9,000 of 20,000" in recording.warnings[0]


def test_leads_with_several_samples_to_a_frame_keep_their_own_rate(tmp_path):
    frames = np.column_stack([SIGNAL[:, 0].reshape(-1, 2), SIGNAL[:10_000, 1]])
    np.rint(10 * frames).astype("<i2").tofile(tmp_path / "rec.dat")
    lines = ["rec 2 250 10000", "rec.dat 16x2 10/uV 16 0 0 0 0 Abd1", "rec.dat 16 10/uV 16 0 0 0 0 Abd2"]
    (tmp_path / "rec.hea").write_text("\n".join(lines))
    fast, slow = open_recording(tmp_path / "rec"), open_recording(tmp_path / "rec", "2")
    assert (fast.info.rate_hz, slow.info.rate_hz) == (500, 250)
    np.testing.assert_allclose(fast.read()[:, 0], SIGNAL[:, 0])
    np.testing.assert_allclose(slow.read()[:, 0], SIGNAL[:10_000, 1])


@pytest.mark.parametrize(
    ("record_line", "cause"),
    [
        ("rec 2 500 999999999999999", "samples"),
        ("rec 2000000000 500 100", "signals"),
        ("rec 3 500 100", "promises 3"),
        ("rec 2 125 100", "at least 200 Hz"),
        ("rec 2 1e9 100", "limit"),
        ("rec/2 2 500 100", "multi-segment"),
        ("hello there", "not a WFDB header"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(tmp_path, record_line, cause):
    assert cause in refusal(write_wfdb(tmp_path, SIGNAL, record_line=record_line))


def test_either_file_missing(tmp_path):
    path = write_wfdb(tmp_path, SIGNAL)
    (tmp_path / "rec.dat").rename(tmp_path / "other.dat")
    assert "rec.dat is missing" in refusal(path)
    assert "other.hea" in refusal(tmp_path / "other.dat")
    assert "no such file" in refusal(tmp_path / "third")


def test_replaying_a_plain_record_imports_nothing_heavy(tmp_path):
    code = (
        "import sys; from firmware_bridge.recordings import open_recording as o; o(sys.argv[1]).read();"
        "print({'wfdb', 'pandas', 'scipy'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code, write_wfdb(tmp_path, SIGNAL)], text=True)
    assert output.strip() == "set()"


@pytest.mark.parametrize(
    ("storage", "cause"),
    [("16:1000000000", "delays a signal"), ("16x1000000000", "no samples"), ("16+1000000000", "no samples")],
)
def test_a_huge_number_in_a_signal_s_format_is_refused_before_anything_is_read(tmp_path, storage, cause):
    path = write_wfdb(tmp_path, signal_uv())
    path.write_text(path.read_text().replace("rec.dat 16", f"rec.dat {storage}"))
    assert cause in refusal(path)
