"""`fecg scan` and `fecg boards`."""

from types import SimpleNamespace

import pytest
from serial.tools import list_ports
from typer.testing import CliRunner

from edge.cli.app import app
from firmware_bridge.live import discovery
from hil_tests.virtual import bluez
from hil_tests.virtual.bus import VARIABLE
from tests.firmware_bridge.live.rig import stepped


@pytest.fixture(autouse=True)
def surroundings(monkeypatch, tmp_path):
    ports = [
        SimpleNamespace(device="/dev/ttyS0", vid=None, pid=None, description="n/a"),
        SimpleNamespace(device="/dev/ttyUSB0", vid=0x0403, pid=0x6015, description="FT231X"),
        SimpleNamespace(device="/dev/ttyACM0", vid=0x2341, pid=0x0043, description="Uno"),
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setenv(VARIABLE, f"unix:path={tmp_path}/absent")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("COLUMNS", "160")


def lines(*arguments):
    result = CliRunner().invoke(app, arguments)
    return result.exit_code, [" ".join(line.split()) for line in result.output.splitlines()]


def test_ports_are_listed_even_without_bluetooth():
    code, output = lines("scan")
    assert code == 0
    assert "/dev/ttyUSB0 cyton FT231X, USB 0403:6015" in output
    assert "/dev/ttyACM0 fecg or lines Uno, USB 2341:0043" in output
    assert "/dev/ttyS0 - built in" in output
    assert any("BLE was not searched" in line and "Install BlueZ" in line for line in output)


@pytest.mark.parametrize(
    ("kind", "name", "connected", "expected"),
    [
        ("movesense", "Movesense 1234", False, "movesense Movesense 1234, -60 dBm"),
        ("fecg-ble", "[red]belt\x1b[2J", False, "fecg [red]belt?[2J, -60 dBm"),
        ("movesense", "Movesense 1234", True, "movesense Movesense 1234, already connected"),
    ],
)
def test_ble_devices_are_listed_with_their_likely_board(
    program, monkeypatch, kind, name, connected, expected
):
    program("dbus-daemon")
    with stepped(kind) as board:
        board.far_end.objects[bluez.DEVICE][1].update(Name=name, Alias=name, Connected=connected)
        monkeypatch.setattr(discovery, "RealClock", lambda: board)
        _, output = lines("scan", "--seconds", "1")
        assert "Connect" not in board.far_end.calls
    assert f"ble:{bluez.ADDRESS} {expected}" in output


def test_boards_lists_every_profile_and_reports_a_bad_one(tmp_path):
    code, output = lines("boards")
    assert code == 0
    assert [line.split()[0] for line in output[1:5]] == ["fecg", "cyton", "lines", "movesense"]
    assert any("battery" in line for line in output)
    (tmp_path / "fecg/boards").mkdir(parents=True)
    (tmp_path / "fecg/boards/bad.toml").write_text("?")
    code, output = lines("boards")
    assert code == 1
    assert any("bad.toml: bad board profile" in line for line in output)
