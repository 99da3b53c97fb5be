import hashlib
import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.models.evidence import CUES, Evidence
from edge.models.manifest import attach, read_model
from edge.models.spectrogram import Stft
from tests.edge.models.graphs import MANIFEST, swap_graph

CONTENT = attach(bytes(range(256)), MANIFEST)


def resigned(old, new):
    assert old in CONTENT
    signed = CONTENT.replace(old, new)[:-66]
    return signed + hashlib.sha256(signed).hexdigest().encode() + b'"}'


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "m.onnx"

    def read(content):
        path.write_bytes(content)
        return read_model(path)[0]

    return read


@given(st.text())
def test_a_manifest_comes_back_as_it_was(read, description):
    manifest = replace(
        MANIFEST,
        description=description + '{"fecg_manifest": 9}',
        stft=Stft(32, 32, 16, 8, 8),
        evidence=Evidence(range(CUES)),
    )
    assert read(attach(b"graph", manifest)) == manifest


def test_every_changed_byte_is_refused(read):
    for place in range(len(CONTENT)):
        damaged = bytearray(CONTENT)
        damaged[place] ^= 1
        with pytest.raises(FecgError, match=r"m\.onnx: "):
            read(damaged)


@given(st.integers(0, len(CONTENT) - 1))
def test_a_file_cut_short_is_refused(read, length):
    with pytest.raises(FecgError, match=r"no manifest|checksum"):
        read(CONTENT[:length])


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b'"fecg_manifest": 1', b'"fecg_manifest": 2', "format 2 needs a newer"),
        (b'"logits"', b'"smell"', "smell may need a newer"),
        (b'"rate_hz": 500', b'"rate_hz": 250', "2000 samples at 500 Hz"),
        (b'"fetal", "logits"', b'"fetal"', "needs beat evidence"),
        (b'"fetal", "logits"', b'"logits"', "fetal waveform"),
    ],
)
def test_a_manifest_that_the_engine_cannot_honour_is_refused(read, old, new, reason):
    with pytest.raises(FecgError, match=reason):
        read(resigned(old, new))


def test_a_key_from_a_later_release_is_passed_over(read):
    assert read(resigned(b'"name"', b'"licence": "x", "name"')) == MANIFEST


def test_other_onnx_tools_still_read_the_file_and_find_the_manifest():
    onnx = pytest.importorskip("onnx")
    model = onnx.load_from_string(attach(swap_graph(), MANIFEST))
    onnx.checker.check_model(model)
    (entry,) = model.metadata_props
    assert json.loads(entry.value)["name"] == "swap"
