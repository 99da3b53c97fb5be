"""What holds for an opened recording of any format."""

import edfio
import numpy as np
import pytest

from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import open_recording
from firmware_bridge.recordings.raw_record import RawWriter
from tests.firmware_bridge.recordings.files import signal_uv, write_wfdb

SIGNAL = signal_uv(20_000)


def run_with_a_gap(folder):
    writer = RawWriter(folder, StreamInfo(500, ("a", "b")))
    writer.append(Block(0, SIGNAL[:9000]))
    writer.append(Block(9500, SIGNAL[9500:]))
    writer.close()
    return folder


def edf(folder):
    edfio.Edf([edfio.EdfSignal(lead, 500) for lead in SIGNAL.T]).write(folder / "rec.edf")
    return folder / "rec.edf"


def npy(folder):
    np.save(folder / "rec.npy", SIGNAL)
    return folder / "rec.npy"


@pytest.mark.parametrize("write", [lambda folder: write_wfdb(folder, 10 * SIGNAL), run_with_a_gap, edf, npy])
def test_a_stretch_is_that_part_of_the_whole(tmp_path, write):
    recording = open_recording(write(tmp_path), rate_hz=500)
    assert recording.info.recorded and recording.seeks == (write is not npy)
    whole = recording.read()
    for start, stop in [(0, 10), (8765, 19_000), (9100, 9200), (19_990, 30_000), (-500, 5), (30_000, 31_000)]:
        np.testing.assert_array_equal(recording.read(start / 500, stop / 500), whole[max(start, 0) : stop])


@pytest.mark.filterwarnings("error")
def test_absurd_numbers_are_missing_samples_and_numpy_says_nothing(tmp_path):
    spoilt = SIGNAL.astype("f4")
    spoilt.view("u4")[5, 0] = 0x7FA00000  # a signalling NaN
    spoilt[6:9, 0] = np.inf, 1e19, -3e38
    np.save(tmp_path / "rec.npy", spoilt)
    read = open_recording(tmp_path / "rec.npy", rate_hz=500, unit="V").read()
    assert np.flatnonzero(np.isnan(read[:, 0])).tolist() == [5, 6, 7, 8]
    assert not np.isinf(open_recording(write_wfdb(tmp_path, SIGNAL, "1e-307/V")).read()).any()
