"""`lsl:NAME`, against real outlets on loopback."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from edge.cli.app import app
from firmware_bridge.live import open_board
from tests.firmware_bridge.live.amplifiers import Sender, describe
from tests.firmware_bridge.live.rig import listen, ramp

RAMP = ramp().samples

CHILD = """
import pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("traced", source_id="traced"))
(found,) = pylsl.resolve_byprop("name", "traced", timeout=20)
pylsl.StreamInlet(found).open_stream(20)
"""


def test_a_child_process_sends_only_to_loopback(pylsl, program, tmp_path):
    trace = [
        program("strace"),
        "-f",
        "-e",
        "trace=sendto,sendmsg,connect,setsockopt",
        "-o",
        tmp_path / "calls",
    ]
    subprocess.run([*trace, sys.executable, "-c", CHILD], check=True, capture_output=True)
    calls = (tmp_path / "calls").read_text()
    assert set(re.findall(r'inet_addr\("(.*?)"', calls)) == {"127.0.0.1"}
    assert "AF_INET6" not in calls and "MEMBERSHIP" not in calls


@pytest.mark.parametrize(
    "text", [None, "[multicast]\nResolveScope = mashine\n"], ids=["missing", "malformed"]
)
def test_a_configuration_that_liblsl_ignores_is_noticed(lsl_config_loads, tmp_path, monkeypatch, text):
    if text:
        (tmp_path / "lsl.cfg").write_text(text)
    with monkeypatch.context() as only_for_the_probe:
        only_for_the_probe.setenv("LSLAPICFG", os.fspath(tmp_path / "lsl.cfg"))
        assert not lsl_config_loads()


def test_labels_types_and_units_choose_and_scale_the_leads(pylsl):
    samples = np.column_stack([RAMP[:, 0] / 1000, np.ones((len(RAMP), 3)), RAMP[:, 1]])
    sender = Sender(
        pylsl,
        samples,
        500,
        label=["left", "Chest", "X", "ch9", ""],
        type=["ECG", "ECG", "Accelerometer", "stim", "ECG"],
        unit=["millivolts", "uV", "", "", "-6"],
    )
    with sender.opened() as source:
        assert (source.info.labels, source.info.unit, source.info.rate_hz) == (("left", "ch5"), "uV", 500)
        heard = listen(source, 2)
    np.testing.assert_allclose(heard.samples, RAMP[: len(heard.samples)], atol=0.001)


@pytest.mark.parametrize(
    ("options", "unit", "factor"), [({}, "counts", 1), ({"unit": "mV", "rate_hz": 500}, "uV", 1000)]
)
def test_what_a_stream_does_not_say_is_not_made_up(pylsl, options, unit, factor):
    sender = Sender(pylsl, RAMP, 500, 0 if options else 500, label=["a", "b"])
    with sender.opened(leads="b", **options) as source:
        assert (source.info.labels, source.info.unit) == (("b",), unit)
        assert listen(source, 1).samples[0, 0] == pytest.approx(factor * RAMP[0, 1])


def test_lost_samples_are_gaps_and_a_sender_that_restarts_is_found_again(pylsl):
    lost = [(3, 3.002), (5, 5.1), (10, 11.5)]
    with Sender(pylsl, RAMP, 500, lost=lost, away=(14, 16)).opened() as source:
        heard = listen(source, 30)
        assert source.counts.reconnections == 1
    *gaps, restart = heard.gaps_s
    assert gaps == [pytest.approx((start - 0.002, stop), abs=0.0021) for start, stop in lost]
    assert np.abs(heard.time_error_s[heard.time_s < restart[0]]).max() < 1e-4
    assert np.abs(heard.time_error_s).max() < 0.15
    assert not all(block.link_up for block in heard.blocks)


def test_a_sender_that_comes_back_as_another_stream_is_refused(pylsl):
    sender = Sender(pylsl, RAMP, 500, away=(2, 3))
    sender.declared_hz = 1000
    with sender.opened() as source, pytest.raises(FecgError, match="back with other channels or rate"):
        listen(source, 30)


@pytest.mark.parametrize(
    ("true_hz", "late_s"), [(250, None), (1000, None), (460, None), (250, 0.0), (450, 0.005), (600, 0.005)]
)
def test_a_wrong_declared_rate_is_refused_before_the_engine_could_give_a_rate(pylsl, true_hz, late_s):
    usable_s = 0.0
    with (
        Sender(pylsl, RAMP, true_hz, 500, late_s=late_s).opened() as source,
        pytest.raises(FecgError, match="not 500, so every heart rate would be wrong") as refusal,
    ):
        for block in source:
            assert block.end_index < 60 * 500
            usable_s = block.end_index / 500 if np.isfinite(block.samples).any() else usable_s
    assert usable_s < 10
    assert float(re.search(r"about (\d+)", str(refusal.value))[1]) == pytest.approx(true_hz, rel=0.02)


@pytest.mark.parametrize(
    ("streams", "complaint"),
    [
        ([], "no such stream"),
        ([{"source_id": "a"}, {"source_id": "b"}], "several streams.*'a', 'b'"),
        ([{"form": "string"}], "holds text"),
        ([{"rate_hz": 0}], "states no rate. Give --rate"),
        ([{"rate_hz": 128}], "200 to 32000 samples a second, not 128"),
        ([{"label": ["chest"]}], "describes 1 of 2 channels"),
        ([{"label": ["acc x", "chest"]}], "no abdominal lead"),
    ],
)
def test_a_stream_that_cannot_be_used_is_refused_with_the_cause(pylsl, streams, complaint):
    name = f"it's {os.getpid()}"
    described = [describe(pylsl, name, 2, **{"rate_hz": 500} | one) for one in streams]
    outlets = [pylsl.StreamOutlet(info) for info in described]
    try:
        with pytest.raises(FecgError, match=complaint):
            open_board(f"lsl:{name}")
    finally:
        outlets.clear()


def test_scan_lists_streams_only_on_request(pylsl, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    sender = Sender(pylsl, RAMP, 500)
    listed = CliRunner().invoke(app, ["scan", "--seconds", "0", "--lsl"]).output
    assert re.search(f"lsl:{sender.name} .* ExG, 2 channels, 500 Hz", listed)
    monkeypatch.setitem(sys.modules, "pylsl", None)
    unasked = CliRunner().invoke(app, ["scan", "--seconds", "0"])
    assert unasked.exit_code == 0 and "lsl" not in unasked.output


@pytest.mark.parametrize(
    ("source", "module", "extra"),
    [("lsl:a", "pylsl", "lsl"), ("brainflow:0", "brainflow.board_shim", "brainflow")],
)
def test_a_missing_library_is_named_with_its_extra(monkeypatch, source, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FecgError, match=re.escape(f"fecg-edge[{extra}]")):
        open_board(source)
