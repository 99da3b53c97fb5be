"""The service's files, written under a temporary root and checked by systemd's own tools."""

import json
import os
import shlex
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from boards.profile import profile_files
from boards.service import install
from edge.cli.app import app
from edge.daemon.settings import load_settings
from tests.edge.daemon.rig import environment


def install_under(root, *arguments):
    result = CliRunner().invoke(
        app, ["install-service", *map(str, arguments), "--root", str(root)], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options)


@pytest.fixture
def root(tmp_path):
    install_under(tmp_path, 'ble:Bed "3" $é', "--board", "movesense", "--host", "0.0.0.0")
    return tmp_path


def test_systemd_accepts_the_unit_without_a_remark(root, program):
    verified = run(program("systemd-analyze"), "verify", "--man=no", root / install.UNIT)
    assert verified.stdout + verified.stderr == ""


def test_the_unit_is_hardened(root, program):
    analyse = program("systemd-analyze"), "security", "--offline=true", "--json=short"
    checks = json.loads(run(*analyse, "--threshold=25", root / install.UNIT).stdout)
    passed = {check["name"] for check in checks if check["set"]}
    assert {"User=/DynamicUser=", "NoNewPrivileges=", "ProtectSystem=", "UMask="} <= passed


def test_the_units_command_starts_this_installation(root):
    unit = dict(line.split("=", 1) for line in (root / install.UNIT).read_text().splitlines() if "=" in line)
    assert (
        "--settings" in run(*shlex.split(unit["ExecStart"]), "--help", env=environment(NO_COLOR="1")).stdout
    )
    assert (unit["Type"], unit["WatchdogSec"], unit["Restart"]) == ("notify", "60", "always")
    assert "AF_NETLINK" in unit["RestrictAddressFamilies"].split()  # if_nameindex() needs it


def test_each_installation_suggests_a_topic_of_its_own(tmp_path):
    topics = set()
    for name in "ab":
        install_under(tmp_path / name, "ble:belt")
        path = tmp_path / name / install.SETTINGS
        path.write_text(
            path.read_text().replace("\n# [", "\n[").replace("# host", "host").replace("# top", "top")
        )
        topics.add(load_settings(path).mqtt.topic)
    assert len(topics) == 2


def test_an_installation_in_a_home_is_let_through_and_nothing_else_there(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", "/home/pi/100% fecg")
    install_under(tmp_path, "ble:belt")
    (line,) = [
        line for line in (tmp_path / install.UNIT).read_text().splitlines() if line.startswith("BindRead")
    ]
    assert "/home/pi/100%% fecg" in shlex.split(line.partition("=")[2])


def test_the_settings_load_and_are_private(root):
    settings = load_settings(root / install.SETTINGS)
    assert (settings.monitor.source, settings.monitor.board) == ('ble:Bed "3" $é', "movesense")
    assert settings.monitor.unattended and settings.web.token and settings.web.host == "0.0.0.0"
    assert (root / install.SETTINGS).stat().st_mode & 0o777 == 0o600


def test_the_account_is_made_and_alone_may_read_the_settings(root, program):
    if os.geteuid():
        pytest.skip("only root can give files to another group")
    run(program("systemd-sysusers"), f"--root={root}")
    run(program("systemd-tmpfiles"), f"--root={root}", "--create")
    groups = {
        line.split(":")[0]: line.split(":")[2:] for line in (root / "etc/group").read_text().splitlines()
    }
    assert groups["dialout"][1] == groups["bluetooth"][1] == "fecg"
    status = (root / install.SETTINGS).stat()
    assert (status.st_mode & 0o777, status.st_gid) == (0o640, int(groups["fecg"][0]))


def test_a_users_own_board_is_copied_out_of_their_home_and_gets_a_udev_rule(tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text(profile_files()["cyton"].read_text().replace("0403:6015", "1a86:7523"))
    install_under(tmp_path, "/dev/ttyUSB0", "--board", mine)
    board = load_settings(tmp_path / install.SETTINGS).monitor.board
    assert (tmp_path / board.lstrip("/")).read_text() == mine.read_text()
    rules = [line for line in (tmp_path / install.RULES).read_text().splitlines() if not line.startswith("#")]
    assert [line.split('"')[5:8:2] for line in rules] == [["0403", "6015"], ["1a86", "7523"]]
    assert all('ENV{ID_MM_DEVICE_IGNORE}="1"' in line and 'GROUP="dialout"' in line for line in rules)


def test_installing_again_never_touches_the_settings(root):
    before = (root / install.SETTINGS).read_text()
    (root / install.UNIT).write_text("older")
    install_under(root)
    with pytest.raises(FecgError, match="settings already"):
        install_under(root, "/dev/ttyUSB0")
    assert (root / install.SETTINGS).read_text() == before
    assert "ExecStart" in (root / install.UNIT).read_text()


@pytest.mark.parametrize(
    "arguments", [(), ("a01.hea",), ("ble:x", "--board", "none"), ("ble:x", "--rate", "0")]
)
def test_a_service_that_could_not_run_is_not_installed(tmp_path, arguments):
    with pytest.raises(FecgError):
        install_under(tmp_path, *arguments)
    assert not list(tmp_path.iterdir())


def test_activation_enables_the_service_and_reports_a_step_that_fails(tmp_path, monkeypatch):
    fail_restart = '[ "$1" != restart ] || { echo no luck >&2; exit 1; }'
    for name in {command[0] for command in install.ACTIVATION}:
        (tmp_path / name).write_text(f'#!/bin/sh\necho "{name} $*" >> {tmp_path}/calls\n{fail_restart}\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FecgError, match=r"systemctl restart fecg\.service` failed: no luck"):
        install.activate()
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls[0].startswith("systemd-sysusers") and "systemctl enable fecg.service" in calls
