"""XDF, written here by its specification, and the formats that MNE reads, written by pybv and MNE."""

import struct
import sys

import numpy as np
import pytest

from firmware_bridge.recordings import find_recordings, open_recording
from tests.firmware_bridge.recordings.files import refusal, signal_uv

SIGNAL = signal_uv(3000, 3)
LABELS = ["left", "right", "chest"]


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(name, samples=SIGNAL, labels=LABELS, rate_hz=500, kind="ECG", kept=None, true_hz=None):
    """As LabRecorder writes one: chunks of ten, of which only the first sample has a stamp."""
    entries = "".join(f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels)
    info = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{samples.shape[1]}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>double64</channel_format>"
        f"<desc>{entries and f'<channels>{entries}</channels>'}</desc></info>"
    )
    parts = [(2, info.encode())]
    for rows in (np.arange(len(samples)) if kept is None else kept).reshape(-1, 10):
        stamp = struct.pack("<Bd", 8, 5000 + rows[0] / (true_hz or rate_hz))
        parts.append((3, b"\1\n" + stamp + b"\0".join(samples[row].astype("<f8").tobytes() for row in rows)))
    return parts


MARKERS = [
    (2, b"<info><name>Notes</name><channel_count>1</channel_count><nominal_srate>0</nominal_srate>"
        b"<channel_format>string</channel_format></info>"),
    (3, b"\1\1" + struct.pack("<Bd", 8, 5001) + b"\1\4kick"),
]  # fmt: skip


def write_xdf(folder, *streams):
    pytest.importorskip("pyxdf")
    chunks = (
        chunk(tag, struct.pack("<I", n) + part) for n, parts in enumerate(streams, 1) for tag, part in parts
    )
    (folder / "rec.xdf").write_bytes(
        b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(chunks)
    )
    return folder / "rec.xdf"


def assert_left_and_right(recording, format, expected=SIGNAL[:, :2]):
    assert (recording.format, recording.info.rate_hz, recording.info.unit) == (format, 500, "uV")
    assert recording.info.labels == ("left", "right")
    np.testing.assert_allclose(recording.read(), expected, atol=1e-3)


def test_xdf_gives_the_leads_among_other_streams_and_keeps_lost_samples_as_gaps(tmp_path):
    kept, expected = np.r_[0:1000, 1020:3000], SIGNAL[:, :2].copy()
    expected[1000:1020] = np.nan
    others = stream("Watch", kind="Accelerometer", labels=[]), stream("Slow", rate_hz=50, labels="abc")
    path = write_xdf(tmp_path, MARKERS, *others, stream("Belt", kept=kept))
    assert find_recordings([tmp_path]) == [path]
    assert_left_and_right(open_recording(path), "XDF", expected)


def test_a_stream_is_chosen_by_its_name_or_by_its_channels(tmp_path):
    path = write_xdf(tmp_path, stream("Cap", SIGNAL[::-1], labels=[], kind="EEG"), stream("Belt"))
    assert "any of Cap, Belt could be the leads" in refusal(path) and "4-5 for Belt" in refusal(path)
    for leads in ("belt", "4-5", "left,right"):
        assert_left_and_right(open_recording(path, leads), "XDF")
    assert open_recording(path, "Cap").info.labels == ("Cap 1", "Cap 2", "Cap 3")
    assert "mixes" in refusal(path, leads="3-4")


def test_xdf_that_cannot_be_believed(tmp_path):
    assert "states 500 Hz, but its times run at" in refusal(write_xdf(tmp_path, stream("Belt", true_hz=400)))
    assert "2 labels" in refusal(write_xdf(tmp_path, stream("Belt", labels=LABELS[1:])))
    assert "no array or stream of signal" in refusal(write_xdf(tmp_path, MARKERS))
    (tmp_path / "rec.xdf").write_text("time,abd\n")
    assert "not a whole XDF file" in refusal(tmp_path / "rec.xdf")


def test_xdf_that_was_cut_short_is_read_as_far_as_it_goes(tmp_path):
    path = write_xdf(tmp_path, stream("Belt"))
    path.write_bytes(path.read_bytes()[:-100])
    assert_left_and_right(open_recording(path), "XDF", SIGNAL[:-10, :2])


def test_brainvision_by_any_of_its_three_files(tmp_path):
    pytest.importorskip("mne")
    pytest.importorskip("pybv").write_brainvision(
        data=SIGNAL.T / 1e6, sfreq=500, ch_names=LABELS, fname_base="rec", folder_out=tmp_path
    )
    assert find_recordings([tmp_path]) == [tmp_path / "rec.vhdr"]
    for suffix in ("vhdr", "eeg", "vmrk"):
        assert_left_and_right(open_recording(tmp_path / f"rec.{suffix}"), "BrainVision")
    with (tmp_path / "rec.vmrk").open("a") as markers:
        markers.write("\nMk1=New Segment,,1,1,0\nMk2=New Segment,,1001,1,0\n")
    assert "paused at 2.0 s" in open_recording(tmp_path / "rec.vhdr").warnings[0]
    (tmp_path / "rec.eeg").unlink()
    assert "not a whole BrainVision file" in refusal(tmp_path / "rec.vhdr")


def test_fif_leaves_out_channels_by_their_type(tmp_path):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["left", "right", "third"], 500, ["ecg", "eeg", "stim"])
    mne.io.RawArray(SIGNAL.T / 1e6, info, verbose="error").save(tmp_path / "rec_raw.fif", verbose="error")
    assert_left_and_right(open_recording(tmp_path / "rec_raw.fif"), "FIF")


@pytest.mark.parametrize(
    ("name", "module", "words"),
    [
        ("a.vhdr", "mne", ["BrainVision", "[mne]", "EDF"]),
        ("a.gdf", "mne", ["GDF", "[mne]"]),
        ("a.xdf", "pyxdf", ["XDF", "[xdf]"]),
    ],
)
def test_without_its_library_a_format_is_named_with_its_extra(tmp_path, monkeypatch, name, module, words):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("x")
    assert all(word in refusal(tmp_path / name) for word in words)
