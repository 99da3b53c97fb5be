"""`python -m hil_tests emulate` and `fecg monitor`, each a process of its own."""

import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from firmware_bridge.recordings import open_recording
from hil_tests.virtual import VirtualBoard
from tests.edge.daemon.rig import environment, finished, started, table, wait_until
from tests.firmware_bridge.live.rig import ramp


@contextmanager
def emulator(*arguments):
    command = [sys.executable, "-m", "hil_tests", "emulate", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_monitor_on_the_pty_gives_the_beats_that_analyze_gives(data, tmp_path):
    record = data / "test/cinc2013/a01.hea"  # it has missing samples, too
    assert finished("analyze", record, "--out", tmp_path).returncode == 0
    with emulator(record, "--speed", "inf") as board:
        result = finished("monitor", board.stdout.readline().strip(), "--out", tmp_path / "live", "--no-web")
        assert result.returncode == 0, result.stderr
        assert board.wait(60) == 0, "both end with the recording"
    [run] = (tmp_path / "live").iterdir()
    assert sum(row["heart"] == "fetal" for row in table(run / "beats.csv")) > 120
    for name in ("beats.csv", "rates.csv"):
        assert table(run / name) == table(tmp_path / "a01" / name)


def test_the_command_that_it_prints_works_over_ble_and_sigterm_ends_it_cleanly(data, program, tmp_path):
    program("dbus-daemon")
    with emulator(data / "test/cinc2013/a06.hea", "--board", "movesense") as board:
        board.stderr.readline()
        setting, _, *arguments = shlex.split(board.stderr.readline())
        bus = dict([setting.split("=", 1)])
        assert list(bus) == ["DBUS_SYSTEM_BUS_ADDRESS"]
        result = finished(*arguments, "--out", tmp_path, "--no-web", "--duration", 2, env=bus)
        board.send_signal(signal.SIGTERM)
        assert board.wait(60) == 0
    assert result.returncode == 0, result.stderr
    [run] = tmp_path.iterdir()
    raw = open_recording(run)
    assert (raw.info.leads, raw.info.rate_hz, raw.duration_s) == (1, 512, 2)


def test_sigterm_makes_the_monitor_disconnect_so_that_the_next_run_finds_the_board(program, tmp_path):
    program("dbus-daemon")
    with (
        VirtualBoard(ramp(), "movesense", loop=True) as board,
        started("monitor", board.port, "--out", tmp_path, "--no-web") as monitor,
    ):
        wait_until(lambda: board.time_s > 0.5)
        monitor.terminate()
        monitor.communicate(timeout=120)
        assert not board.far_end.connected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--stall", "5"], "such as 20:5"), (["--loss", "5"], "0.01 is 1 %")],
)
def test_bad_arguments_get_one_line(arguments, message):
    with emulator(*arguments) as board:
        _, errors = board.communicate(timeout=120)
    assert board.returncode == 1
    assert message in errors
    assert errors.count("\n") == 1
