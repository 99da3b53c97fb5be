import numpy as np
import pytest
import wfdb

from boards.errors import FecgError
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from tests.firmware_bridge.recordings.files import signal_uv, write_wfdb

BEATS_S = np.array([0.5, 0.93, 1.362, 1.8])


@pytest.fixture
def recording(tmp_path):
    return open_recording(write_wfdb(tmp_path, 10 * signal_uv()))


def annotate(folder, samples, rate_hz=None, symbols=None):
    samples = np.rint(samples).astype(int)
    wfdb.wrann("rec", "fqrs", samples, list(symbols or "N" * len(samples)), fs=rate_hz, write_dir=str(folder))
    return folder / "rec.fqrs"


@pytest.mark.parametrize("rate_hz", [None, 500, 1000])
def test_annotations_are_converted_with_their_own_rate(tmp_path, recording, rate_hz):
    annotate(tmp_path, BEATS_S * (rate_hz or 500), rate_hz)
    np.testing.assert_allclose(read_beats(find_beats(recording.path), recording), BEATS_S)


def test_an_overridden_rate_moves_the_beats_with_the_signal(tmp_path, recording):
    faster = open_recording(recording.path, rate_hz=1000)
    np.testing.assert_allclose(read_beats(annotate(tmp_path, BEATS_S * 500, 500), faster), BEATS_S / 2)


def test_marks_that_are_not_beats_are_left_out(tmp_path, recording):
    np.testing.assert_allclose(
        read_beats(annotate(tmp_path, BEATS_S * 500, 500, "+NV~"), recording), BEATS_S[1:3]
    )


@pytest.mark.parametrize(
    "text",
    [
        "250\n465\n681\n900\n",
        "\ufeff0.5\r\n0.93\r\n\r\n1.362\r\n1.8",
        "0,5\n0,93\n1,362\n1,8\n",
        "250, 465, 681, 900",
        "time_ms\n500\n930\n1362\n1800\n",
        "# from numpy\n2.5e+02\n4.65e+02\n6.81e+02\n9.0e+02\n",
    ],
)
def test_lists_of_numbers(tmp_path, recording, text):
    (tmp_path / "rec.fqrs.txt").write_text(text, encoding="utf-8")
    np.testing.assert_allclose(read_beats(find_beats(recording.path), recording), BEATS_S)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"250\n465\n57000000\n", "another recording"),
        (b"250\n465\n400\n", "do not rise at beat 3"),
        (b"1\n2\n3\n", "no heart"),
        (b"250\nsoon\n", "not a number"),
        (b"", "no beats"),
        (b"\x63\x05\x00\x05\xb7", "not a WFDB annotation"),
    ],
)
def test_beats_that_do_not_fit_are_refused(tmp_path, recording, content, cause):
    (tmp_path / "rec.qrs").write_bytes(content)
    with pytest.raises(FecgError, match=cause):
        read_beats(tmp_path / "rec.qrs", recording)


def test_a_signal_file_does_not_pass_for_annotations(tmp_path, recording):
    (tmp_path / "rec.qrs").write_bytes((tmp_path / "rec.dat").read_bytes() + b"\0\0")
    with pytest.raises(FecgError, match=r"rec\.qrs"):
        read_beats(tmp_path / "rec.qrs", recording)


def test_no_beats_beside_the_recording(recording):
    assert find_beats(recording.path) is None


def test_a_poor_detector_s_beats_are_read_unless_they_are_of_another_recording(tmp_path, recording):
    path = tmp_path / "found.txt"
    for text, beats_s in [("", []), ("2.5\n0.5\n0.5\n6.5\n", [0.5, 0.5, 2.5, 6.5])]:
        path.write_text(text)
        assert read_beats(path, recording, detected=True).tolist() == beats_s
    path.write_text("0.5\n7.5\n")
    with pytest.raises(FecgError, match="another recording"):
        read_beats(path, recording, detected=True)
