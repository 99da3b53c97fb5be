"""Gzipped tables and Excel workbooks."""

import gc
import gzip
import tempfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from firmware_bridge.recordings import find_recordings, open_recording, output_names
from tests.firmware_bridge.recordings.files import refusal, rows, signal_uv

SIGNAL = signal_uv(900)
TEXT = "\n".join(["time,abd1 (uV),abd2 (uV)", *rows(np.arange(900) / 500, SIGNAL), ""]).encode()


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(folder / "rec.xlsx")
    return folder / "rec.xlsx"


def test_a_gzipped_table_is_found_and_read_and_its_copy_removed(tmp_path, tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (tmp_path / "rec.CSV.GZ").write_bytes(gzip.compress(TEXT))
    paths = find_recordings([tmp_path])
    assert output_names(paths) == ["rec"]
    blocks = iter(open_recording(paths[0]))
    gc.collect()
    np.testing.assert_array_equal(np.concatenate([block.samples for block in blocks]), SIGNAL)
    gc.collect()
    assert not any(scratch.iterdir())


def test_a_gzipped_file_that_is_cut_damaged_or_swollen(tmp_path):
    path = tmp_path / "rec.csv.gz"
    path.write_bytes(gzip.compress(TEXT)[:-500])
    recording = open_recording(path)
    assert "cut short" in recording.warnings[0]
    np.testing.assert_array_equal(recording.read(0, 1), SIGNAL[:500])
    path.write_bytes(TEXT)
    assert "gzip" in refusal(path)
    path.write_bytes(gzip.compress(b"0,0\n" * 2_000_000))
    assert "expands" in refusal(path)


@pytest.mark.parametrize(
    "stamp",
    [lambda s: s, lambda s: datetime(2024, 3, 5, 23, 59, 59) + timedelta(seconds=s), timedelta(0, 1).__mul__],
)
def test_a_workbook_with_a_title_an_empty_cell_and_a_sheet_of_notes(tmp_path, stamp):
    table = [[stamp(n / 500), *row] for n, row in enumerate(SIGNAL.tolist())]
    table[400][2], expected = None, SIGNAL.copy()
    expected[400, 1] = np.nan
    heading = [["Second visit"], [], ["time", "abd1 (µV)", "abd2\n(µV)"]]
    recording = open_recording(workbook(tmp_path, Notes=[["week", 38]], Data=heading + table))
    assert (recording.info.rate_hz, recording.info.unit) == (500, "uV")
    np.testing.assert_array_equal(recording.read(), expected)


def test_an_empty_cell_in_a_single_column_is_a_missing_sample(tmp_path):
    table = [[None if n == 5 else value] for n, value in enumerate(SIGNAL[:, 0].tolist())]
    read = open_recording(workbook(tmp_path, Data=[["ecg"], *table]), rate_hz=500).read()
    assert len(read) == 900 and np.flatnonzero(np.isnan(read)).tolist() == [5]


def test_of_several_sheets_the_name_decides_or_the_user_must(tmp_path):
    path = workbook(tmp_path, Chest=SIGNAL[::-1].tolist(), Belt=SIGNAL.tolist())
    np.testing.assert_array_equal(open_recording(path, rate_hz=500).read(), SIGNAL)
    assert "Monday, Friday" in refusal(workbook(tmp_path, Monday=SIGNAL.tolist(), Friday=SIGNAL.tolist()))
    path.write_bytes(path.read_bytes()[:2000])
    assert "not a whole Excel workbook" in refusal(path)
