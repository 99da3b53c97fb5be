"""MATLAB files, as SciPy writes version 7 and hdf5storage writes 7.3."""

import contextlib
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from boards.errors import FecgError
from firmware_bridge.recordings import open_recording
from firmware_bridge.recordings.matlab import loading
from tests.firmware_bridge.recordings.files import refusal, signal_uv

LEADS, CHEST, SOUND = signal_uv(1500), signal_uv(1500, 1, 1)[:, 0], signal_uv(6000, 1, 2)[:, 0]
ALL = np.column_stack([LEADS, CHEST])
NAMES = ["Left", "Right", "Chest"]


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


def structs(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cells(*values)
    return array


def save(folder, variables, version="7", name="rec.mat"):
    if version == "7":
        savemat(folder / name, variables, do_compression=True)
    else:
        pytest.importorskip("hdf5storage").savemat(str(folder / name), variables, store_python_metadata=False)
    return folder / name


IN_MICROVOLTS = {
    "labels and a unit": {"val": ALL.T / 1000, "Fs": 500, "labels": cells(*NAMES), "units": "mV"},
    "a struct": {"rec": {"data": LEADS, "sample_rate": 500.0, "unit": "uV", "beats": np.arange(9)}},
    "vectors and a time": {"t": np.arange(1500) / 500, "a_uV": LEADS[:, 0], "b_uV": LEADS[:, 1]},
    "a header": {"x": ALL, "hdr": {"fs": 500, "label": cells(*NAMES), "unit": "uV", "accel": {"fs": 400}}},
    "structs at one rate": {"chest": {"data": CHEST}, "abdomen": {"data": LEADS}, "fs": 500, "unit": "uV"},
    "structs at their own rates": {
        "audio": {"data": SOUND, "fs": 2000, "unit": "V"},
        "ecg": {"data": LEADS, "fs": 500, "unit": "uV"},
    },
    "rates named after arrays": {
        "chest": SOUND,
        "fs_chest": 2000,
        "abdomen": LEADS,
        "abdFs": 500,
        "unit": "uV",
    },
    "one rate named": {"sound": SOUND, "fs_sound": 2000, "x": LEADS, "fs": 500, "unit": "uV"},
    "two matrices": {"thorax": ALL[::-1], "abd": LEADS, "fs": 500, "unit": "uV"},
    "a struct for each lead": {
        "channels": structs(name=NAMES, data=list(ALL.T), fs=[500.0] * 3, unit=["uV"] * 3)
    },
    "a long list of beats": {"x": LEADS, "peaks": 7 * np.arange(2000), "fs": 500, "unit": "uV"},
    "AcqKnowledge": {
        "data": ALL / [1000, 1, 1],
        "isi": 2.0,
        "isi_units": "ms",
        "labels": cells(*NAMES),
        "units": cells("mV", "uV", "V"),
    },
    "EEGLAB": {
        "EEG": {
            "data": ALL.T,
            "srate": 500.0,
            "nbchan": 3.0,
            "times": 2.0 * np.arange(1500),
            "chanlocs": structs(labels=NAMES, X=[1.0, 2.0, 3.0]),
        }
    },
}


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize("name", IN_MICROVOLTS)
def test_the_abdominal_leads_are_found_with_their_own_rate_and_unit(tmp_path, name, version):
    recording = open_recording(save(tmp_path, IN_MICROVOLTS[name], version))
    assert (recording.info.rate_hz, recording.info.unit) == (500, "uV")
    np.testing.assert_allclose(recording.read(), LEADS)


def test_where_labels_do_not_decide_the_user_does(tmp_path):
    path = save(tmp_path, {"a": {"data": LEADS, "fs": 500}, "b": {"data": SOUND, "fs": 2000}})
    assert "--leads: 1 for b.data, 2-3 for a.data" in refusal(path)
    assert open_recording(path, "b.data").info.rate_hz == 2000
    np.testing.assert_array_equal(open_recording(path, "2-3").read(), LEADS)
    assert "mixes" in refusal(path, leads="1-2")
    assert "raw, filtered" in refusal(save(tmp_path, {"raw": LEADS, "filtered": LEADS, "fs": 500}))
    assert "no abdominal lead" in refusal(save(tmp_path, {"chest": {"data": LEADS, "fs": 500}}))


def test_a_rate_that_could_be_another_array_s_is_not_taken(tmp_path):
    path = save(tmp_path, {"abd": LEADS, "sound": SOUND, "fs": 2000})
    assert "of abd or of the longer sound" in refusal(path)
    np.testing.assert_array_equal(open_recording(path, rate_hz=500).read(), LEADS)
    assert "--rate" in refusal(save(tmp_path, {"abd": {"x": LEADS}, "chest": {"x": CHEST, "fs": 250}}))


def test_labchart_with_two_blocks_a_slower_channel_and_one_that_was_off(tmp_path):
    parts = [CHEST[:500], *LEADS[:1000].T, CHEST[:250], *LEADS[1000:].T]
    ends = np.cumsum([len(part) for part in parts]).reshape(2, 3).T
    starts = ends - np.reshape([len(part) for part in parts], (2, 3)).T + 1
    variables = {
        "data": np.concatenate(parts) / 1e6,
        "datastart": np.vstack([starts, [-1, -1]]),
        "dataend": np.vstack([ends, [-1, -1]]),
        "titles": np.array(["Chest", "abd1", "abd2", "Channel 4"]),
        "samplerate": np.repeat([[250], [500], [500], [0]], 2, axis=1),
        "unittext": "V",
        "unittextmap": np.repeat([[1], [1], [1], [-1]], 2, axis=1),
        "blocktimes": 739_316.5 + np.array([0, 10 / 86_400]),
    }
    recording = open_recording(save(tmp_path, variables))
    assert (recording.info.rate_hz, recording.info.labels) == (500, ("abd1", "abd2"))
    np.testing.assert_allclose(recording.read(), np.insert(LEADS, [1000] * 4000, np.nan, axis=0))
    assert "damaged" in refusal(save(tmp_path, variables | {"data": np.zeros(100)}))


def test_eeglab_with_its_samples_in_a_second_file(tmp_path):
    fields = IN_MICROVOLTS["EEGLAB"]["EEG"] | {"data": "rec.fdt"}
    path = save(tmp_path, fields, name="rec.set")
    assert "rec.fdt is missing" in refusal(path)
    ALL.astype("<f4").tofile(tmp_path / "rec.fdt")
    np.testing.assert_array_equal(open_recording(path).read(), LEADS.astype("f4"))
    assert "epochs" in refusal(save(tmp_path, fields | {"trials": 5}))


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: {"in": {"deeper": x}}, lambda x: cells("a", x)])
def test_too_many_values_are_refused_before_they_are_loaded(tmp_path, monkeypatch, wrap, version):
    monkeypatch.setattr(loading, "MAX_VALUES", 900_000)
    path = save(tmp_path, {"fs": 500, "rec": wrap(np.zeros((4, 250_000)))}, version)
    tracemalloc.start()
    message = refusal(path)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "900,000 values" in message and peak_bytes < 4_000_000


def test_too_many_cells_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "MAX_ARRAYS", 100)
    assert "cells and fields" in refusal(save(tmp_path, {"x": LEADS, "notes": cells(*range(200))}))


def test_damage_and_a_missing_library_are_named(tmp_path, monkeypatch):
    path = save(tmp_path, {"x": LEADS})
    path.write_bytes(path.read_bytes()[:150])
    assert "not a whole MATLAB" in refusal(path)
    path.write_bytes(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM" + bytes(500))
    assert "not a whole MATLAB" in refusal(path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "fecg-edge[matlab]" in refusal(path)


KEYS = [
    "data",
    "fs",
    "labels",
    "units",
    "t",
    "isi",
    "isi_units",
    "datastart",
    "dataend",
    "titles",
    "srate",
    "nbchan",
]
VALUES = [
    LEADS,
    CHEST,
    0,
    -1.0,
    np.nan,
    np.inf,
    2,
    500,
    "ms",
    "",
    np.zeros(0),
    np.array(NAMES),
    {"data": CHEST},
]


@pytest.mark.filterwarnings("error")
@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), min_size=6))
def test_fuzz_variables(tmp_path, variables):
    with contextlib.suppress(FecgError):
        recording = open_recording(save(tmp_path, variables), rate_hz=500)
        assert recording.read().shape == (recording.samples, recording.info.leads)
