import resource
import signal

import numpy as np
import pytest
import wfdb

from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import open_recording
from firmware_bridge.recordings.raw_record import RawWriter
from tests.firmware_bridge.recordings.files import refusal, signal_uv

INFO = StreamInfo(497.861, ("Côté µ", "Chest"))
SIGNAL = signal_uv(1000) + 187_000
FRAME_BYTES = 12


def write(folder, *blocks, info=INFO):
    writer = RawWriter(folder, info)
    for block in blocks:
        writer.append(block)
    writer.close()


def test_gaps_missing_samples_and_lead_off_come_back(tmp_path):
    holed, off = SIGNAL.copy(), np.zeros((1000, 2), bool)
    holed[5, 0], off[10:20, 1] = np.nan, True
    write(tmp_path, Block(0, holed, off), Block(5000, SIGNAL[:0]), Block(20_000, SIGNAL))
    recording = open_recording(tmp_path)
    first, second = recording
    assert recording.info == INFO
    np.testing.assert_allclose(first.samples, holed, atol=0.002)
    assert np.array_equal(first.lead_off, off) and (second.first_index, second.lead_off) == (20_000, None)
    assert np.array_equal(next(iter(open_recording(tmp_path, "2"))).lead_off, off[:, 1:])

    theirs = wfdb.rdrecord(str(tmp_path / "raw"))
    assert (theirs.fs, theirs.units[0]) == (497.861, "uV")
    np.testing.assert_array_equal(theirs.p_signal[:, :2], recording.read())


@pytest.mark.parametrize("size", [1e-6, 1.0, 2.0**15, 1e7])
def test_uncalibrated_signal_of_any_size_survives(tmp_path, size):
    samples = signal_uv(1000) * size
    write(tmp_path, Block(0, samples), info=StreamInfo(500, ("a", "b"), calibrated=False))
    recording = open_recording(tmp_path)
    assert not recording.info.calibrated
    np.testing.assert_allclose(recording.read(), samples, atol=0.01 * size)


def test_a_torn_frame_and_the_zeros_of_a_power_cut_are_not_signal(tmp_path):
    write(tmp_path, Block(0, SIGNAL))
    with (tmp_path / "raw.dat").open("ab") as file:
        file.write(bytes(50 * FRAME_BYTES + 5))
    (block,) = open_recording(tmp_path)
    np.testing.assert_allclose(block.samples, SIGNAL, atol=0.002)


def test_what_did_not_fit_on_the_disk_becomes_a_gap(tmp_path):
    writer = RawWriter(tmp_path, INFO)
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with pytest.raises(OSError):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (600 * FRAME_BYTES + 5, limits[1]))
            writer.append(Block(0, SIGNAL))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    writer.append(Block(1000, SIGNAL))
    writer.close()
    expected = np.vstack([SIGNAL[:600], np.full((400, 2), np.nan), SIGNAL])
    np.testing.assert_allclose(open_recording(tmp_path).read(), expected, atol=0.002)


def test_the_files_are_private_and_never_written_over(tmp_path):
    write(tmp_path, Block(0, SIGNAL))
    assert {p.name: p.stat().st_mode & 0o777 for p in tmp_path.iterdir()} == {
        "raw.hea": 0o600,
        "raw.dat": 0o600,
    }
    with pytest.raises(FileExistsError):
        RawWriter(tmp_path, INFO)
    assert open_recording(tmp_path).samples == 1000


def test_a_newer_format_is_refused(tmp_path):
    write(tmp_path, Block(0, SIGNAL))
    header = tmp_path / "raw.hea"
    header.write_text(header.read_text().replace("format 1", "format 2"))
    assert "newer" in refusal(header)


def test_labels_in_any_script_survive_in_a_header_of_plain_ascii(tmp_path):
    info = StreamInfo(500, ("слева", "справа", "低", "Côté"))
    write(tmp_path, Block(0, signal_uv(1000, 4)), info=info)
    assert open_recording(tmp_path).info == info
    assert open_recording(tmp_path, "低").info.labels == ("低",)
    plain = ["lead 1", "lead 2", "lead 3", "Cote"]
    assert wfdb.rdheader(str(tmp_path / "raw")).sig_name[:4] == plain
    header = tmp_path / "raw.hea"
    header.write_text(header.read_text("ascii")[:-9])
    assert list(open_recording(tmp_path).info.labels) == plain
