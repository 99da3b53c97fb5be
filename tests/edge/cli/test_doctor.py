"""Every check is pointed at a bus, files and runtimes made here."""

import os
import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest

from boards.profile import load_profile
from edge.daemon.doctor import host
from edge.daemon.doctor.backends import check_backend
from edge.daemon.doctor.bluetooth import check_bluetooth
from hil_tests.virtual.bluez import ADAPTER_PATH, BluezPort
from hil_tests.virtual.bus import PrivateBus
from tests.edge.daemon.rig import REPOSITORY, finished


@pytest.fixture
def bluez(program):
    program("dbus-daemon")
    with closing(BluezPort(load_profile("fecg").ble, 247, splits=True)) as stand_in:
        yield stand_in


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a pretended package ahead of the real one, here and in child processes."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{REPOSITORY}")

    def pretend(name, version):
        folder = tmp_path / f"{name.replace('-', '_')}-{version}.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")

    return pretend


def test_a_sound_machine_passes(bluez, tmp_path):
    result = finished("doctor", cwd=tmp_path)
    assert result.returncode == 0, result.stdout
    for line in ("ok    System", "ok    Back end onnx    onnxruntime", "Serial", "hci0 is on", "GB free"):
        assert line in result.stdout
    assert not list(tmp_path.iterdir())


def test_what_the_settings_need_and_lack_fails(bluez, tmp_path):
    bluez.objects[ADAPTER_PATH][1]["Powered"] = False
    settings = '[monitor]\nsource = "ble:belt"\nmodel = "absent.onnx"\nout = "fecg.toml/runs"\n'
    (tmp_path / "fecg.toml").write_text(settings + '[mqtt]\nhost = "127.0.0.1"\nca_file = "absent.pem"')
    result = finished("doctor", "--settings", "fecg.toml", cwd=tmp_path)
    failed = [line[6:23].strip() for line in result.stdout.splitlines() if line.startswith("FAIL")]
    assert (result.returncode, failed) == (1, ["Back end onnx", "Bluetooth", "Disk", "MQTT"])
    assert "rfkill unblock" in result.stdout


def test_bluetooth_without_an_adapter_only_warns_unless_it_is_needed(bluez):
    del bluez.objects[ADAPTER_PATH]
    assert (check_bluetooth(needed=False).level, check_bluetooth(needed=True).level) == ("warn", "FAIL")
    assert "USB adapter" in check_bluetooth(needed=True).remedy


@pytest.mark.parametrize(
    ("kind", "soft", "hard", "detail"),
    [("bluetooth", 1, 0, "soft-blocked"), ("bluetooth", 0, 1, "hard-blocked"), ("wlan", 1, 0, "hci0 is off")],
)
def test_a_radio_that_rfkill_blocks_is_named(bluez, tmp_path, kind, soft, hard, detail):
    bluez.objects[ADAPTER_PATH][1]["Powered"] = False
    (switch := tmp_path / "sys/class/rfkill/rfkill0").mkdir(parents=True)
    for name, value in {"type": kind, "soft": soft, "hard": hard}.items():
        (switch / name).write_text(f"{value}\n")
    finding = check_bluetooth(needed=True, root=tmp_path)
    assert finding.level == "FAIL" and detail in finding.detail
    assert ("sudo rfkill unblock bluetooth" in finding.remedy) == (not hard)


def test_bluetooth_without_bluez_or_without_a_bus(program, tmp_path, monkeypatch):
    program("dbus-daemon")
    with closing(PrivateBus()):
        assert check_bluetooth(needed=True).detail == "BlueZ is not running"
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/absent")
    assert "no answer on the system's D-Bus" in check_bluetooth(needed=True).detail


def test_a_runtime_that_kills_python_is_survived_and_named(install, tmp_path):
    install("onnxruntime", "1.21.0")
    (tmp_path / "onnxruntime.py").write_text(
        "import resource, signal; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "signal.raise_signal(signal.SIGILL)"
    )
    finding = check_backend("onnx", "roinet-edge", needed=True)
    assert finding.level == "FAIL"
    assert (
        "1.21.0" in finding.detail and "Illegal instruction" in finding.detail and "!=1.21" in finding.remedy
    )


def test_threads_that_spin_while_idle_are_noticed(install, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import time\n"
        "def spin(seconds):\n"
        "    end = time.process_time() + seconds\n"
        "    while time.process_time() < end: pass\n"
        "time.sleep = spin\n"
    )
    finding = check_backend("onnx", "roinet-edge", needed=True)
    assert finding.level == "warn" and "while idle" in finding.detail


def test_tflite_runtime_beside_numpy_2_is_named(install):
    install("ai-edge-litert", "")
    install("tflite-runtime", "2.14.0")
    finding = check_backend("litert", "roinet-edge", needed=False)
    assert (finding.level, "numpy 2" in finding.detail, "ai-edge-litert" in finding.remedy) == (
        "warn",
        True,
        True,
    )


def test_a_pi_with_a_32_bit_os_and_a_weak_supply(tmp_path):
    sensor = "sys/class/hwmon/hwmon1"
    for name, text in {
        host.PI_MODEL: "Raspberry Pi 4\0",
        f"{sensor}/name": "rpi_volt\n",
        f"{sensor}/in0_lcrit_alarm": "1\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    system, power = host.check_system(tmp_path, bits=32)
    assert "on Raspberry Pi 4, 32-bit" in system.detail and "64-bit" in system.remedy
    assert (system.level, power.level) == ("warn", "warn")


def test_a_port_that_is_absent_or_forbidden_gets_its_remedy(tmp_path, monkeypatch):
    port = tmp_path / "ttyUSB0"
    assert "not there" in next(host.check_ports([str(port)])).detail
    port.touch(0o600)
    assert next(host.check_ports([str(port)])).level == "ok"
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may open anything
    assert "udev rule" in next(host.check_ports([str(port)])).remedy
    port.chmod(0o660)
    os.chown(port, -1, os.getgid() or 20)
    assert f"usermod -aG {port.group()}" in next(host.check_ports([str(port)])).remedy


@pytest.mark.parametrize(("free_gb", "level"), [(0.05, "FAIL"), (0.5, "warn"), (5, "ok")])
def test_the_disk_is_judged_by_the_hours_that_fit(tmp_path, monkeypatch, free_gb, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_gb * 1e9))
    assert host.check_disk(tmp_path / "not" / "yet").level == level
