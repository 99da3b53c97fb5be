import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.results import Rate, Results, Trace
from edge.sinks.sink import Update
from edge.web import messages
from edge.web.live import KEPT, LiveRun
from edge.web.server import WebSink
from edge.web.stream import MAX_LISTENERS
from tests.edge.daemon.rig import environment
from tests.edge.web.scripted import MARKUP, Monitor, results, save_run, updates, wait_until


def test_status_gives_the_present(monitor):
    monitor.status = replace(monitor.status, battery_percent=61)
    monitor.send(results(0, 20))
    reply = monitor.json("/api/status")
    assert reply["version"] == 1
    assert reply["run"]["source"] == MARKUP
    assert reply["average_beat"]["qrs_width_ms"] == 42
    status = reply["status"]
    assert (status["state"], status["fetal_bpm"], status["battery_percent"]) == ("live", 140.2, 61)
    assert [lead["state"] for lead in status["contact"]] == ["good", "off"]


def test_the_rate_is_withdrawn_when_acquisition_hangs_and_the_server_lives(tmp_path):
    with Monitor(tmp_path) as monitor:
        monitor.send(results(0, 20))
        monitor.hung = True
        wait_until(lambda: monitor.json("/api/status")["status"]["fetal_bpm"] is None)
        reply = monitor.json("/api/status")
    assert (reply["status"]["maternal_bpm"], reply["status"]["contact"]) == (None, [])
    assert reply["average_beat"] is None


def test_the_stream_gives_the_past_then_each_row_once_then_the_end(monitor):
    monitor.send(results(0, 10))
    with monitor.open("/api/stream") as stream:
        monitor.send(results(10, 11, lambda _: None))
        monitor.send(results(11, 12))
        monitor.stop()
        received = list(updates(stream))
    assert [update["snapshot"] for update in received] == [True] + [False] * (len(received) - 1)
    rows = [row for update in received for row in update["rates"]]
    assert [row[0] for row in rows] == np.arange(0, 12, 0.25).tolist()
    assert [row[1] for row in rows] == [140] * 40 + [None] * 4 + [140] * 4
    assert (received[-1]["status"]["state"], received[-1]["status"]["fetal_bpm"]) == ("ended", None)


def test_no_message_is_made_while_no_page_is_open(monitor, monkeypatch):
    made, trace_json = [], messages.trace_json
    monkeypatch.setattr(messages, "trace_json", lambda trace: made.append(trace) or trace_json(trace))
    monitor.send(results(0, 2))
    assert monitor.sink.accepts_batches and not made
    with monitor.open("/api/stream") as stream:
        assert len(next(updates(stream))["traces"]) == 2 and not monitor.sink.accepts_batches
    wait_until(lambda: monitor.sink.accepts_batches)
    monitor.send(results(2, 4))
    assert len(made) == 2


def test_the_monitor_loads_nothing_that_only_a_page_a_terminal_or_a_demo_needs(tmp_path):
    script = (
        "import sys, edge.cli.__main__, edge.daemon.launch, edge.web.server as server\n"
        "server.WebSink('runs', port=0).close()\n"
        "print(*set(sys.argv) & set(sys.modules))"
    )
    unwanted = "aiohttp", "rich", "typer", "scipy", "matplotlib", "firmware_bridge.simulation"
    assert (
        subprocess.check_output([sys.executable, "-c", script, *unwanted], cwd=tmp_path, env=environment())
        == b"\n"
    )


def test_what_is_kept_for_late_pages_is_bounded(monitor):
    live = LiveRun()
    for minute in range(70):
        live.add(Update(monitor.status, results(60 * minute, 60 * minute + 60)), 0.0)
    snapshot = live.snapshot()
    assert [len(snapshot[name]) for name in ("rates", "traces")] == [KEPT["rates"], KEPT["traces"]]
    assert snapshot["rates"][-1][0] == 70 * 60 - 0.25


@given(st.lists(st.floats(width=32), max_size=20))
def test_any_waveform_is_valid_json_with_its_gaps_kept(values):
    samples = np.array(values, dtype=np.float32)
    trace = messages.trace_json(Trace(0, samples, samples))
    messages.encode(trace)
    known = np.isfinite(samples)
    assert [value is not None for value in trace["fetal"]] == known.tolist()
    error = np.abs(np.array(trace["fetal"], dtype=float)[known] - samples[known])
    assert np.all(error <= 1e-3 * np.max(np.abs(samples[known]), initial=0).astype(float))


def test_a_stalled_client_is_dropped_and_costs_the_others_nothing(monitor):
    noise = np.random.default_rng(0).normal(size=2500)
    large = Results(traces=(Trace(0, noise, noise),))  # 30 kB
    with socket.socket() as stalled, monitor.open("/api/stream") as healthy:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.settimeout(60)
        stalled.connect(("127.0.0.1", monitor.port))
        stalled.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert stalled.recv(12).endswith(b"200")
        received, sent_bytes = updates(healthy), 0
        for _ in range(300):  # more than the kernel's buffers take
            monitor.send(large)
            sent_bytes += len(messages.encode(next(update for update in received if update["traces"])))
        read_bytes = 0
        with pytest.raises(ConnectionError):
            while chunk := stalled.recv(1 << 16):
                read_bytes += len(chunk)
            raise ConnectionError
    assert read_bytes < 0.75 * sent_bytes


def test_listeners_are_limited_and_a_closed_one_frees_its_place(monitor):
    with ExitStack() as stack:
        streams = [stack.enter_context(monitor.open("/api/stream")) for _ in range(MAX_LISTENERS)]
        assert monitor.code("/api/stream") == 503
        streams[0].close()
        wait_until(lambda: monitor.code("/api/stream") == 200)


def test_a_movement_is_marked_with_or_without_a_note(monitor):
    assert monitor.code("/api/movement", method="POST") == 201
    reply = monitor.json("/api/movement", method="POST", body='{"note": "a kick"}')
    assert reply["event"] == {"time_s": 20, "kind": "movement", "note": "a kick"}
    assert [mark.note for mark in monitor.marks] == ["", "a kick"]


@pytest.mark.parametrize("body", [b"{", b"[]", b'{"note": 3}', b"\xff", b"[" * 4000, b" " * 5000], ids=len)
def test_a_bad_note_is_refused_with_a_reason(monitor, body):
    with monitor.open("/api/movement", method="POST", body=body) as reply:
        assert reply.status in (400, 413)
        assert b'"error"' in reply.read()
    assert not monitor.marks


def test_the_stream_keeps_its_zeros_and_says_where_a_fetus_is_heard():
    fetal, heard = np.array([0, 2, 0, np.nan]), np.array([True, True, False, False])
    marked = messages.trace_json(Trace(0, fetal, fetal, heard, fetal + 1))
    assert (marked["fetal"], marked["residual"]) == ([0, 2, 0, None], [1, 3, 1, None])
    assert marked["heard"] == heard.tolist()
    assert messages.trace_json(Trace(0, fetal, fetal))["heard"] == [False, True, False, False]


def test_an_irregular_rhythm_is_marked_and_the_next_run_starts_from_nothing(monitor):
    monitor.send(Results(rates=(Rate(0, 140, 80, 1), Rate(0.25, 140, 80, 1, irregular=True))))
    with monitor.open("/api/stream") as stream:
        monitor.sink.open(replace(monitor.run, source="next"))
        before, after = islice((update for update in updates(stream) if update["snapshot"]), 2)
    assert before["irregular_s"] == [0.25]
    assert before["events"] == [{"time_s": 0.25, "kind": "irregular_rhythm", "note": ""}]
    assert (after["run"]["source"], after["rates"], after["events"]) == ("next", [], [])
    assert after["status"]["fetal_bpm"] is None


def test_a_participant_is_checked_and_only_a_run_that_is_going_on_can_be_changed(monitor):
    def post(action, body=None):
        code = monitor.code(f"/api/{action}", method="POST", body=body)
        monitor.send()
        return code

    assert (
        post("participant", '{"participant": "P07", "week": 38}')
        == post("participant", '{"week": 39}')
        == 200
    )
    for body in (None, "[]", '{"code": "x"}', '{"week": 99}', '{"week": true}', '{"participant": 7}'):
        assert post("participant", body) == 400
    assert (monitor.status.participant, monitor.status.week) == ("P07", 39)
    assert [post("start"), post("end")] == [409, 202]
    assert [post("end"), post("movement"), post("participant", '{"week": 30}')] == [409] * 3


def test_runs_are_listed_and_their_tables_served(monitor):
    assert monitor.json("/api/runs")["runs"] == []
    folder = save_run(monitor.root / "last night")
    (run,) = monitor.json("/api/runs")["runs"]
    assert (run["name"], run["duration_s"], run["complete"]) == ("last night", 120, True)
    with monitor.open("/api/runs/last%20night/rates.csv") as reply:
        assert reply.read() == (folder / "rates.csv").read_bytes()


def test_a_report_that_cannot_be_made_says_why(monitor):
    (save_run(monitor.root / "damaged") / "rates.csv").unlink()
    assert "rates.csv: missing" in monitor.json("/api/runs/damaged/report.pdf")["error"]


def test_a_port_in_use_is_named_with_a_remedy(monitor):
    with pytest.raises(FecgError, match=f"127.0.0.1:{monitor.port}: the port is in use.*--no-web"):
        WebSink(monitor.root, port=monitor.port)


def test_closing_needs_no_run_and_frees_the_port(tmp_path):
    sink = WebSink(tmp_path, port=0)
    sink.close()
    sink.close()
    WebSink(tmp_path, port=int(sink.url.rstrip("/").rpartition(":")[2])).close()
