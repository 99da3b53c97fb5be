"""`fecg monitor` and `fecg demo` as real processes, with the real engine."""

import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from edge.cli.app import app
from edge.daemon import session
from edge.daemon.settings import MonitorSettings, Settings, WebSettings
from edge.runs import EventKind, list_runs, open_run
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer
from hil_tests.virtual import VirtualBoard
from tests.edge.daemon.rig import PATIENCE_S, environment, finished, save_table, started, table, wait_until

FAST = "--speed", 10, "--no-web"


def read_until(stream, pattern):
    for line in stream:
        if found := re.search(pattern, line):
            return found
    raise AssertionError(f"{pattern} never came")


@pytest.fixture
def systemd(tmp_path_factory):
    """The service manager's end of the notification socket."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path_factory.mktemp("run") / "notify"))
        manager.settimeout(PATIENCE_S)
        yield manager


def test_a_replay_gives_the_files_of_an_analysis_and_can_itself_be_analysed(tmp_path):
    recording = save_table(tmp_path / "visit.csv", Wearer(Scenario(duration_s=20)).render(0, 20).samples)
    result = finished("monitor", recording, *FAST, cwd=tmp_path)
    (run,) = list_runs(tmp_path / "runs")
    assert result.returncode == 0 and f"Saved 20 s in runs/{run.name}" in result.stderr
    assert result.stdout.endswith("fetal --- bpm  maternal --- bpm  Monitoring has stopped.\n")
    assert all(line.endswith("[REPLAY]") for line in result.stdout.splitlines()[:-1])
    assert finished("analyze", recording, run.folder, cwd=tmp_path).returncode == 0
    for name in ("beats.csv", "rates.csv"):
        assert table(run.folder / name) == table(tmp_path / "out" / "visit" / name) != []
    again = [beat.time_s for beat in open_run(tmp_path / "out" / run.name).beats()]
    np.testing.assert_allclose(again, [beat.time_s for beat in run.beats()], atol=0.003)


def test_a_board_is_monitored_as_the_settings_say_and_options_override_them(tmp_path):
    with VirtualBoard(Wearer(Scenario(duration_s=600)), speed=20) as board:
        settings = f'[monitor]\nsource = "{board.port}"\nleads = [1]\nout = "kept"\n[web]\nenabled = false'
        (tmp_path / "fecg.toml").write_text(settings)
        result = finished("monitor", "--settings", tmp_path / "fecg.toml", "--leads", "2,3", "--duration", 15)
    assert result.returncode == 0, result.stderr
    (run,) = list_runs(tmp_path / "kept")
    assert (run.duration_s, open_recording(run.folder).read().shape) == (15, (7500, 2))
    assert run.summary()["fetal"]["median_bpm"] == pytest.approx(140, abs=5)


def test_a_monitor_sheds_its_parser_and_stays_the_same_process(tmp_path):
    with (
        VirtualBoard(Wearer(Scenario(duration_s=600))) as board,
        started("monitor", board.port, "--no-web", cwd=tmp_path) as process,
    ):
        read_until(process.stderr, "Saving to")
        about = Path("/proc", str(process.pid))
        assert (about / "cmdline").read_bytes().split(b"\0")[:-1] == list(map(os.fsencode, process.args))
        assert "pydantic" not in (maps := (about / "maps").read_text()) and "numpy" in maps
        process.terminate()
        assert process.wait(PATIENCE_S) == 0


def test_after_kill_9_the_run_opens_in_every_command(tmp_path, monkeypatch):
    with started("demo", *FAST, cwd=tmp_path) as process:
        wait_until(lambda: any(run.duration_s >= 15 for run in list_runs(tmp_path / "runs")))
        process.kill()
    (run,) = list_runs(tmp_path / "runs")
    assert not run.complete and open_recording(run.folder).duration_s >= 15
    assert run.summary()["fetal"]["median_bpm"] == pytest.approx(140, abs=5)
    monkeypatch.chdir(tmp_path)
    for command in ("analyze", "report", "export"):
        result = CliRunner().invoke(app, [command, str(run.folder)], catch_exceptions=False)
        assert result.exit_code == 0, result.output


def test_with_a_full_disk_it_goes_on_says_so_and_saves_again_when_it_can(tmp_path):
    with started("demo", *FAST, cwd=tmp_path) as process:
        read_until(process.stderr, "Saving to")
        unlimited = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (20_000, unlimited[1]))
        read_until(process.stdout, r"fetal +\d+ bpm.*NOT SAVING")
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, unlimited)
        read_until(process.stderr, "Saving again")
        process.terminate()
        errors = process.communicate()[1]
    assert process.returncode == 1 and "could not be saved" in errors
    (run,) = list_runs(tmp_path / "runs")
    assert [event.kind for event in run.events() if "saving" in event.kind][:2] == [
        EventKind.NOT_SAVING,
        EventKind.SAVING_AGAIN,
    ]
    raw = open_recording(run.folder).read()
    assert np.isnan(raw).any() and np.isfinite(raw[-100:]).any()
    assert [rate.time_s for rate in run.rates()] == np.arange(0, run.duration_s, 0.25).tolist()


def test_under_systemd_it_feeds_the_watchdog_logs_for_the_journal_and_stops_cleanly(tmp_path, systemd):
    journal = tmp_path / "journal"
    with journal.open("w") as stream:
        identity = f"{journal.stat().st_dev}:{journal.stat().st_ino}"
        service = {"NOTIFY_SOCKET": systemd.getsockname(), "JOURNAL_STREAM": identity}
        with started("demo", *FAST, cwd=tmp_path, env=service, stdout=stream, stderr=stream) as process:
            assert systemd.recv(999).startswith(b"READY=1\nWATCHDOG=1\nSTATUS=Monitoring")
            assert systemd.recv(999).startswith(b"WATCHDOG=1\n")
            process.terminate()
            wait_until(lambda: systemd.recv(999) == b"STOPPING=1")
            assert process.wait(PATIENCE_S) == 0
    lines = journal.read_text().splitlines()
    assert len(lines) >= 3 and all(re.match(r"<[3-6]>\w", line) and "bpm" not in line for line in lines)
    assert list_runs(tmp_path / "runs")[0].complete


def test_unattended_it_waits_for_the_board(tmp_path, systemd):
    port = tmp_path / "port"
    port.symlink_to("/dev/fecg-absent")
    (tmp_path / "fecg.toml").write_text(f'[monitor]\nsource = "{port}"\nunattended = true')
    arguments = "monitor", "--settings", "fecg.toml", "--no-web", "--duration", 2
    with started(*arguments, cwd=tmp_path, env={"NOTIFY_SOCKET": systemd.getsockname()}) as process:
        assert systemd.recv(999).startswith(b"READY=1")
        assert b"Waiting for the board" in systemd.recv(999)
        with VirtualBoard(Wearer(Scenario(duration_s=600)), speed=10) as board:
            (tmp_path / "new").symlink_to(board.port)
            (tmp_path / "new").replace(port)
            errors = process.communicate(timeout=PATIENCE_S)[1]
    assert (process.returncode, errors.count("Waiting for the board")) == (0, 1)
    assert [run.duration_s for run in list_runs(tmp_path / "runs")] == [2]


@pytest.mark.parametrize("unattended", [True, False])
def test_the_watchdog_is_fed_for_as_long_as_connecting_takes(tmp_path, systemd, monkeypatch, unattended):
    """An attempt lasts until the service manager has heard twenty pings from within it."""
    monkeypatch.setenv("NOTIFY_SOCKET", systemd.getsockname())
    monkeypatch.setattr("edge.daemon.systemd.PING_EVERY_S", 0.005)
    monkeypatch.setattr(session, "RETRY_BOARD_S", 0)
    monkeypatch.setattr(session, "start_logging", lambda: None)
    pings = []

    def connect():
        pings.extend(systemd.recv(999) for _ in range(20))
        raise FecgError("the connection failed") if unattended and len(pings) < 60 else KeyboardInterrupt

    monitor = MonitorSettings(out=tmp_path, unattended=unattended)
    session.run_session(connect, Settings(monitor=monitor, web=WebSettings(enabled=False)), None)
    assert len(pings) == (60 if unattended else 20) and all(b"WATCHDOG=1" in ping for ping in pings)
    assert pings[0].startswith(b"READY=1") and (b"the connection failed" in pings[-1]) == unattended


def test_the_demo_serves_its_page_and_a_movement_marked_there_is_saved(tmp_path):
    with started("demo", "--speed", 10, "--port", 0, cwd=tmp_path) as process:
        url = read_until(process.stdout, r"http://127\.0\.0\.1:\d+")[0]
        read_until(process.stdout, r"fetal 1\d\d bpm.*\[DEMO\]")
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        headers = {"Content-Type": "application/json", "Origin": url}
        browser.open(
            urllib.request.Request(f"{url}/api/movement", json.dumps({"note": "kick"}).encode(), headers)
        ).close()
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=PATIENCE_S)
    (run,) = list_runs(tmp_path / "runs")
    assert process.returncode == 0 and run.complete and run.origin == "demo"
    assert [event.note for event in run.events() if event.kind == EventKind.MOVEMENT] == ["kick"]


def test_on_the_page_a_run_is_labelled_and_ended_and_the_next_is_started(tmp_path):
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def post(route, **body):
        headers = {"Content-Type": "application/json", "Origin": url}
        browser.open(urllib.request.Request(f"{url}/api/{route}", json.dumps(body).encode(), headers)).close()

    def status():
        with browser.open(f"{url}/api/status") as reply:
            return json.load(reply)["status"]

    with (
        VirtualBoard(Wearer(Scenario(duration_s=60, leads=1)), speed=2, loop=True) as board,
        started("monitor", board.port, "--port", 0, cwd=tmp_path) as process,
    ):
        url = read_until(process.stdout, r"http://127\.0\.0\.1:\d+")[0]
        wait_until(lambda: status()["state"] == "live")
        post("participant", participant="P07", week=38)
        post("end")
        wait_until(lambda: status()["can_start"])
        post("start")
        wait_until(lambda: status()["state"] == "live")
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=PATIENCE_S)
    runs = [
        (run.complete, run.participant.code, run.participant.week) for run in list_runs(tmp_path / "runs")
    ]
    assert (process.returncode, runs) == (0, [(True, "", None), (True, "P07", 38)])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["/dev/fecg-absent"], "/dev/fecg-absent: no such port"),
        (["absent.edf"], "absent.edf: no such file"),
        ([], "name a source"),
        (["/dev/null", "--study", "absent.toml"], "guides the page, which is switched off"),
        (["brainflow:cyton", "--board", "cyton"], "Leave out --board"),
        (["absent.edf", "--duration", 0], "--duration must be above zero"),
    ],
)
def test_what_cannot_be_monitored_gets_one_line_and_leaves_no_run(tmp_path, arguments, reason):
    result = finished("monitor", *arguments, "--no-web", cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n"), result.stdout) == (1, 1, "")
    assert reason in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_daemon_loads_nothing_heavy_and_keeps_blas_to_one_thread(tmp_path):
    script = (
        "import atexit, os, sys; from edge.cli.app import main; assert 'numpy' not in sys.modules; "
        "atexit.register(lambda: print(os.environ['OPENBLAS_NUM_THREADS'], *sys.modules)); main()"
    )
    command = [sys.executable, "-c", script, "demo", "--duration", "11", "--speed", "100", "--port", "0"]
    env = {name: value for name, value in environment().items() if not name.endswith("_NUM_THREADS")}
    output = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True).stdout
    threads, *modules = output.splitlines()[-1].split()
    assert threads == "1" and "onnxruntime" in modules
    assert not {"matplotlib", "pandas", "scipy.signal", "torch", "wfdb", "bleak"} & set(modules)
