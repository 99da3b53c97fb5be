import numpy as np
import pytest
import wfdb

from firmware_bridge.recordings import find_beats, find_recordings, open_recording, read_beats

EXPECTED = {  # folder: rate in Hz, lead counts, the labels' start, and whether beats come with it
    "train/adfecgdb": (1000, {4}, "Abdomen", True),
    "train/silesia": (500, {4}, "Abdomen", True),
    "train/ludb": (500, {12}, "", False),
    "train/mitdb": (360, {2}, "", True),
    "train/nstdb": (360, {2}, "noise", False),
    "test/cinc2013": (1000, {4}, "AECG", True),
    "test/mitdb": (360, {2}, "", True),
    "test/nifecgdb": (1000, {3, 4}, "Abdomen", True),
    "test/nifeadb": (500, {5}, "Abdomen", False),
}


def present(path):
    return path if path.exists() else pytest.skip(f"{path.name} is not in FECG_DATA (see docs/data.md)")


@pytest.mark.parametrize("folder", EXPECTED)
def test_every_record_opens_with_its_rate_unit_and_leads(data, folder):
    rate_hz, leads, label, annotated = EXPECTED[folder]
    for path in find_recordings([present(data / folder)]):
        if path.name == "waves.csv":  # the marks of LUDB's waves
            continue
        recording = open_recording(path)
        assert (recording.info.rate_hz, recording.info.unit) == (rate_hz, "uV"), path
        assert not any("hum" in warning for warning in recording.warnings), path
        assert recording.info.leads in leads and all(name.startswith(label) for name in recording.info.labels)
        if annotated:
            assert len(read_beats(find_beats(path), recording)) > recording.duration_s / 2


def test_the_textile_recordings_run_a_little_under_500_hz_with_no_gaps(data):
    for path in find_recordings([present(data / "test/textile")]):
        recording = open_recording(path)
        assert 497 < recording.info.rate_hz < 499, path
        assert (recording.info.leads, recording.info.unit, recording.warnings) == (1, "counts", ())


def test_a01_is_the_same_as_csv_as_wfdb_and_through_the_wfdb_package(data):
    record, table = (
        open_recording(data / "test/cinc2013/a01"),
        open_recording(present(data / "formats/a01.csv")),
    )
    assert record.info == table.info
    np.testing.assert_array_equal(table.read(), record.read())
    np.testing.assert_array_equal(record.read(), wfdb.rdrecord(str(data / "test/cinc2013/a01")).p_signal)


def test_daisy_s_chest_leads_are_left_out(data):
    recording = open_recording(present(data / "formats/FOETAL_ECG.dat"))
    assert (recording.info.rate_hz, recording.info.unit) == (250, "counts")
    np.testing.assert_array_equal(recording.read(), np.loadtxt(data / "formats/FOETAL_ECG.dat")[:, 1:6])


@pytest.mark.parametrize("version", ["v5", "v6"])
def test_openbci_gui_files(data, version):
    path = present(data / f"formats/openbci-gui-{version}.txt")
    recording = open_recording(path)
    assert (recording.info.rate_hz, recording.info.unit, recording.warnings) == (250, "uV", ())
    assert recording.info.labels == tuple(f"EXG Channel {n}" for n in range(8))
    np.testing.assert_array_equal(
        recording.read(), np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    )
