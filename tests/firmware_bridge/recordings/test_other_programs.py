"""Files of OpenBCI, BrainFlow and NumPy."""

import numpy as np
import pytest

from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, signal_uv, write_table

SIGNAL = signal_uv(3000, 8)


def cyton_rows(kept):
    """Counter, eight leads, thirteen other sensors, a stamp shared by each half second, and a marker."""
    stamps_s = 1.7e9 + np.ceil((kept + 1) / 125) / 2
    return np.column_stack([kept % 256, SIGNAL[kept], signal_uv(len(kept), 13, 1), stamps_s, 0 * kept])


def with_gaps(kept):
    expected = np.full_like(SIGNAL, np.nan)
    expected[kept] = SIGNAL[kept]
    return expected


@pytest.mark.filterwarnings("ignore:pkg_resources")
def test_brainflow_with_lost_packets(tmp_path):
    brainflow = pytest.importorskip("brainflow")
    kept = np.r_[0:254, 257:3000]
    brainflow.DataFilter.write_file(np.ascontiguousarray(cyton_rows(kept).T), str(tmp_path / "raw.csv"), "w")
    recording = open_recording(tmp_path / "raw.csv")
    assert (recording.format, recording.info.rate_hz, recording.info.unit) == ("BrainFlow", 250, "uV")
    np.testing.assert_allclose(recording.read(), with_gaps(kept))


def test_openbci_with_a_loss_that_the_counter_alone_would_hide(tmp_path):
    kept = np.r_[0:1000, 1500:3000]
    lines = [
        "%OpenBCI Raw EEG Data",
        "%Number of channels = 8",
        "%Sample Rate = 250 Hz",
        ",".join(["0.0"] * 24),
    ]
    lines += [", ".join(map(str, row)) for row in cyton_rows(kept).tolist()]
    recording = open_recording(write_table(tmp_path, lines, "OpenBCI-RAW.txt"))
    assert (recording.format, recording.info.rate_hz) == ("OpenBCI GUI", 250)
    np.testing.assert_allclose(recording.read(), with_gaps(kept))


def test_the_leads_of_an_unknown_brainflow_board_must_be_chosen(tmp_path):
    np.savetxt(tmp_path / "raw.csv", np.delete(cyton_rows(np.arange(3000)), [9, 10, 11], 1), "%.6f", "\t")
    assert "--leads" in refusal(tmp_path / "raw.csv")
    np.testing.assert_allclose(open_recording(tmp_path / "raw.csv", "1-2").read(), SIGNAL[:, :2])


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (SIGNAL, SIGNAL),
        (SIGNAL.T.copy(), SIGNAL),
        (SIGNAL[:, 0], SIGNAL[:, :1]),
        (SIGNAL.astype(">i2"), np.fix(SIGNAL)),
    ],
)
def test_npy_either_way_round(tmp_path, stored, expected):
    np.save(tmp_path / "rec.npy", stored)
    assert "--rate" in refusal(tmp_path / "rec.npy")
    recording = open_recording(tmp_path / "rec.npy", rate_hz=500)
    assert not recording.info.calibrated
    np.testing.assert_array_equal(recording.read(), expected)


@pytest.mark.parametrize(
    "stored", [np.array([{"a": 1}]), np.zeros((4, 5, 6)), np.zeros(0), np.ones(9, complex)]
)
def test_npy_that_is_not_samples_by_leads(tmp_path, stored):
    np.save(tmp_path / "rec.npy", stored)
    assert "array" in refusal(tmp_path / "rec.npy", rate_hz=500)


def test_npy_that_claims_more_than_it_holds(tmp_path):
    with (tmp_path / "rec.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**13, 4)}
        )
    assert "not a whole" in refusal(tmp_path / "rec.npy", rate_hz=500)


@pytest.mark.parametrize(("separator", "stamp"), [(",", "1.71E+09"), (";", "1,70963E+12")])
def test_openbci_after_excel_has_rounded_its_stamps(tmp_path, separator, stamp):
    kept = np.r_[0:1000, 1010:3000]
    title = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    lines = [line + separator * 23 for line in title]
    for row in cyton_rows(kept).tolist():
        cells = [f"{value:g}".replace(".", "." if separator == "," else ",") for value in row[:-2]]
        lines.append(separator.join([*cells, stamp, "0"]))
    recording = open_recording(write_table(tmp_path, lines))
    assert recording.info.rate_hz == 250 and "does not advance" in recording.warnings[0]
    np.testing.assert_allclose(recording.read(), with_gaps(kept))
