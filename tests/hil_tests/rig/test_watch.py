import os
import select
import threading
import tty
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from boards.errors import FecgError
from firmware_bridge.recordings import open_recording
from hil_tests.rig.sensors import Climate, Sensors
from hil_tests.rig.signals import simulated
from hil_tests.rig.watch import watch


@pytest.fixture
def wire():
    """Two serial ports, each of which receives what the other sends."""
    (one, one_port), (other, other_port) = os.openpty(), os.openpty()
    unsent, cut = {one: b"", other: b""}, threading.Event()

    def carry():
        while not cut.is_set():
            readable, writable, _ = select.select(
                [one, other], [end for end in unsent if unsent[end]], [], 0.05
            )
            for end in readable:
                unsent[other if end == one else one] += os.read(end, 4096)
            for end in writable:
                with suppress(BlockingIOError):
                    unsent[end] = unsent[end][os.write(end, unsent[end]) :]

    for end, port in ((one, one_port), (other, other_port)):
        os.set_blocking(end, False)
        tty.setraw(port)
    thread = threading.Thread(target=carry)
    thread.start()
    yield os.ttyname(one_port), os.ttyname(other_port)
    cut.set()
    thread.join()
    for end in (one, one_port, other, other_port):
        os.close(end)


def test_every_sample_crosses_a_serial_loop_and_the_memory_is_the_daemons_own(wire, tmp_path):
    ballast = np.ones(50_000_000)  # a child's `ru_maxrss` would begin at this
    signal = simulated(45)
    watched = watch(signal, "roinet-edge", "onnx", tmp_path, wire=wire)
    np.testing.assert_allclose(open_recording(watched.run).read(), signal.samples, atol=0.1)
    assert (len(watched.warm_up), len(watched.steps)) == (10, 34)
    assert watched.last.peak_mb < ballast.nbytes / 1e6


def test_a_loop_needs_two_ports_that_exist(tmp_path):
    signal, one, other = simulated(15), str(tmp_path / "one"), str(tmp_path / "other")
    with pytest.raises(FecgError, match="two different ports"):
        watch(signal, "roinet-edge", None, tmp_path, wire=(one, one))
    with pytest.raises(FecgError, match="one: cannot send"):
        watch(signal, "roinet-edge", None, tmp_path, wire=(one, other))


def test_a_daemon_that_fails_gives_its_own_reason(tmp_path):
    signal = simulated(45)
    samples, lead_off = np.tile(signal.samples, 3), np.tile(signal.lead_off, 3)
    wide = replace(
        signal, info=replace(signal.info, labels=tuple("abcdefghijkl")), samples=samples, lead_off=lead_off
    )
    with pytest.raises(FecgError, match="`fecg monitor` failed: 12 leads"):
        watch(wide, "roinet-edge", None, tmp_path)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")


def test_a_pi_reports_its_hottest_moment_and_throttling_since_the_start(tmp_path):
    flags, zones = (
        tmp_path / "sys/devices/platform/soc/soc:firmware/get_throttled",
        tmp_path / "sys/class/thermal",
    )
    write(flags, "10000")  # under-voltage, but before the benchmark
    write(zones / "thermal_zone0/temp", 71_500)
    write(zones / "thermal_zone1/temp", 4_200_000)
    sensors = Sensors(tmp_path, every_s=0)
    sensors.sample()
    assert str(sensors.climate) == "72 °C, not throttled"
    write(flags, "d0008")
    write(zones / "thermal_zone0/temp", 60_000)
    sensors.sample()
    assert sensors.climate == Climate(71.5, ("temperature limit", "throttled"))


def test_other_hosts_report_what_they_have(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert str(Sensors(tmp_path).climate) == "not given"

    write(count := tmp_path / "sys/devices/system/cpu/cpu0/thermal_throttle/core_throttle_count", 7)
    write(tmp_path / "vcgencmd", "#!/bin/sh\necho throttled=0x10001")
    (tmp_path / "vcgencmd").chmod(0o755)
    sensors = Sensors(tmp_path)
    write(count, 8)
    sensors.sample()
    assert sensors.climate == Climate(None, ("throttled", "under-voltage"))
