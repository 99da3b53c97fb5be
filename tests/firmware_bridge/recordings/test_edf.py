import contextlib

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, signal_uv

SIGNAL = signal_uv(5000, 3)
LABELS = ("Abdomen_1", "Abdomen_2", "Abdomen_3")


def edf_bytes(signals=None, record_s=1, kind=edfio.Edf, signal_kind=edfio.EdfSignal):
    signals = signals or [(label, SIGNAL[:, n], 500, "uV") for n, label in enumerate(LABELS)]
    made = [signal_kind(x, hz, label=label, physical_dimension=unit) for label, x, hz, unit in signals]
    return kind(made, data_record_duration=record_s, annotations=[]).to_bytes()


def saved(folder, content, name="rec.edf"):
    (folder / name).write_bytes(content)
    return folder / name


def patched(content, at, text):
    return content[:at] + text + content[at + len(text) :]


def assert_signal(recording, expected=SIGNAL):
    np.testing.assert_allclose(recording.read(), expected, atol=0.01)


@pytest.mark.parametrize("record_s", [1, 0.2, 5])
def test_the_rate_is_samples_over_the_record_s_duration(tmp_path, record_s):
    recording = open_recording(saved(tmp_path, edf_bytes(record_s=record_s)))
    assert (recording.info.rate_hz, recording.info.labels, recording.warnings) == (500, LABELS, ())
    assert_signal(recording)


def test_bdf_is_known_by_its_content(tmp_path):
    content = edf_bytes(kind=edfio.Bdf, signal_kind=edfio.BdfSignal)
    recording = open_recording(saved(tmp_path, content, "belt.rec"))
    assert recording.format == "BDF"
    assert_signal(recording)


@pytest.mark.parametrize("micro", [b"\xb5V ", b"\xc2\xb5V", b"\xce\xbcV", b"\x83\xcaV"])
def test_mixed_units_and_bytes_beyond_ascii(tmp_path, micro):
    units = (("uV", 1), ("mV", 1e3), ("V", 1e6))
    content = edf_bytes([(LABELS[n], SIGNAL[:, n] / size, 500, unit) for n, (unit, size) in enumerate(units)])
    content = patched(content.replace(b"uV ", micro, 1), 8, "Zoë 37°".encode("latin-1"))
    assert_signal(open_recording(saved(tmp_path, content)))


def test_no_unit_is_not_volts(tmp_path):
    recording = open_recording(saved(tmp_path, edf_bytes([("Abdomen", SIGNAL[:, 0], 500, "")])))
    assert not recording.info.calibrated
    assert_signal(recording, SIGNAL[:, :1])


@pytest.mark.parametrize(("count", "said"), [(b"-1      ", "never closed"), (b"99999999", "99,999,999")])
def test_a_file_cut_off_is_read_to_its_last_whole_record(tmp_path, count, said):
    recording = open_recording(saved(tmp_path, patched(edf_bytes(), 236, count)[:-100]))
    assert said in recording.warnings[0]
    assert_signal(recording, SIGNAL[:4500])


def discontinuous(onsets):
    content = edf_bytes().replace(b"EDF+C", b"EDF+D")
    starts = [content.index(b"+%d\x14\x14" % second) for second in range(10)]
    for start, onset in zip(starts, onsets, strict=True):
        content = patched(content, start, b"+%d\x14\x14" % onset)
    return content


def test_discontinuous_records_are_put_at_their_times(tmp_path):
    recording = open_recording(saved(tmp_path, discontinuous([2, 3, 4, 5, 9, 10, 11, 12, 13, 14])))
    assert_signal(recording, np.vstack([SIGNAL[:2000], np.full((1500, 3), np.nan), SIGNAL[2000:]]))
    assert "3.0 s" in recording.warnings[0]
    assert "backwards" in refusal(saved(tmp_path, discontinuous([0, 1, 2, 1, 2, 3, 4, 5, 6, 7])))


def test_one_bad_channel_does_not_block_the_others(tmp_path):
    content = edf_bytes()
    digital_max_of_second = 256 + 4 * (16 + 80 + 8 + 8 + 8 + 8) + 8
    path = saved(tmp_path, patched(content, digital_max_of_second, b"-32768  "))
    recording = open_recording(path)
    assert_signal(recording, SIGNAL[:, [0, 2]])
    assert "Abdomen_2" in recording.warnings[0]
    assert "unusable" in refusal(path, leads="2")


def test_leads_at_different_rates_are_never_mixed(tmp_path):
    signals = [
        ("Abdomen_1", SIGNAL[:, 0], 500, "uV"),
        ("Abdomen_2", SIGNAL[:2500, 1], 250, "uV"),
        ("Toco", SIGNAL[:40, 2], 4, "mmHg"),
    ]
    path = saved(tmp_path, edf_bytes(signals))
    recording = open_recording(path)
    assert_signal(recording, SIGNAL[:, :1])
    assert recording.describe() == (
        "rec.edf: EDF, 500 Hz, 10.0 s, µV; using Abdomen_1; "
        "left out Abdomen_2 (another sample rate, 250 Hz), Toco (not an ECG)"
    )
    assert open_recording(path, "2").info.rate_hz == 250
    assert "mixes sample rates" in refusal(path, leads="1,2")


@pytest.mark.parametrize(
    ("at", "text", "cause"),
    [
        (252, b"9999", "9999 signals"),
        (256 + 4 * 216, b"99999999", "claims data records"),
        (244, b"0       ", "no duration"),
        (0, b"hello", "not an EDF"),
    ],
)
def test_an_absurd_header_is_refused(tmp_path, at, text, cause):
    assert cause in refusal(saved(tmp_path, patched(edf_bytes(), at, text)))


WHOLE = discontinuous(range(10))


@given(st.integers(0, 1279), st.text("0123456789-.e x", min_size=1, max_size=8), st.integers(0, 40_000))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, at, text, length):
    with contextlib.suppress(FecgError):
        recording = open_recording(saved(tmp_path, patched(WHOLE, at, text.encode())[:length]))
        assert max(block.end_index for block in recording) == recording.samples
