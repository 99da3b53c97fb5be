"""A sketch on the simulated board of arduino/main.cpp, and the same behind the stand-in for BlueZ."""

import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

import boards
from boards.profile import load_profile
from firmware_bridge.live import open_board
from firmware_bridge.protocols import fecg
from hil_tests.virtual.bluez import DEVICE, BluezPort
from hil_tests.virtual.faults import Outages

FIRMWARE = Path(boards.__file__).with_name("firmware")
CORES = {
    "Nano 33 BLE": ["ARDUINO_ARCH_MBED"],
    "ESP32": ["ARDUINO_ARCH_ESP32", "CONFIG_IDF_TARGET_ESP32"],
    "ESP32-C3": ["ARDUINO_ARCH_ESP32", "CONFIG_IDF_TARGET_ESP32C3"],
    "ESP32-S3": ["ARDUINO_ARCH_ESP32", "CONFIG_IDF_TARGET_ESP32S3"],
    "Nano 33 IoT": ["ARDUINO_ARCH_SAMD"],
}
BOOT_S = 1.5
STEP_UV = 0.05  # a count at gain 12 is 0.045 µV


class Halted(Exception):
    """The board did what a real one would not survive."""


class Sketch:
    def __init__(self, program, signal_uv, folder):
        nanovolts = np.zeros((len(signal_uv), 8), "=i4")
        nanovolts[:, : signal_uv.shape[1]] = np.rint(1000 * signal_uv)
        nanovolts.tofile(folder / "signal")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen([program, folder / "signal"], text=True, **pipes)
        self.sent, self.printed = [], []
        self.restarts, self.flushed, self.gap_name = 0, [], None
        self._read()

    def order(self, **orders):
        for name, value in orders.items():
            self._process.stdin.write(f"{name} {value.hex() if isinstance(value, bytes) else int(value)}\n")

    def run(self, seconds, **orders):
        self.order(**orders, run=round(seconds * 1e6))
        self._process.stdin.flush()
        self._read()

    def _read(self):
        for line in self._process.stdout:
            kind, _, rest = line.rstrip("\n").partition(" ")
            if kind == "ready":
                self.converting, self.on_standby, self.advertising = (flag == "1" for flag in rest.split())
                return
            if kind == "halt":
                raise Halted(rest)
            match kind:
                case "data":
                    self.sent.append(bytes.fromhex(rest))
                case "restart":
                    self.restarts += 1
                case "flushed":
                    self.flushed.append(int(rest))
                case "name":
                    self.gap_name = rest
                case _:
                    self.printed.append(rest)
        raise Halted("crashed")

    def take_packets(self):
        decoder, sent, self.sent = fecg.FecgDecoder(), self.sent, []
        packets = decoder.feed(b"".join(sent))
        assert decoder.discarded_bytes == 0
        return packets

    def close(self):
        with suppress(BrokenPipeError):
            self._process.stdin.close()
        self._process.stdout.close()
        self._process.wait()


class OnBluez:
    """Carries the sketch's radio to bleak, and is the host's clock. Stalls count from the first sample."""

    def __init__(self, sketch, port, mtu, stalls):
        self._sketch, self._port, self._mtu, self._stalls = sketch, port, mtu, stalls
        self._now_s, self._began_s = 0.0, None
        self._connected = self._subscribed = False

    def now(self):
        return self._now_s

    def sleep(self, seconds):
        if not seconds:
            return
        sketch, port = self._sketch, self._port
        if port.connected != self._connected:
            sketch.order(connect=1, mtu=self._mtu) if port.connected else sketch.order(disconnect=1)
        if port.host_present != self._subscribed:
            sketch.order(subscribe=port.host_present)
        self._connected, self._subscribed = port.connected, port.host_present
        for command in port.receive():
            if self._connected:
                sketch.order(write=command)
        if self._began_s is None and sketch.converting:
            self._began_s = self._now_s
        stalled = self._began_s is not None and self._now_s - self._began_s + 1e-6 in Outages(self._stalls)
        sketch.run(seconds, stall=stalled)
        if self._connected:  # BlueZ reads the GAP name on connecting, and lists the device under it
            port.objects[DEVICE][1].update(Name=sketch.gap_name, Alias=sketch.gap_name)
        if not port.connected:
            port.plug() if sketch.advertising and not stalled else port.unplug()
        self._now_s += seconds
        sent, sketch.sent = sketch.sent, []
        port.send(sent)
        port.settle()


@contextmanager
def monitored(sketch, mtu, stalls=(), left_open_as=None):
    """The source that `fecg monitor ble:ADDRESS` would read, or `ble:NAME` after a monitor has crashed."""
    sketch.run(BOOT_S)
    port = BluezPort(load_profile("fecg").ble, mtu, splits=False)
    try:
        port.plug()
        clock = OnBluez(sketch, port, mtu, stalls)
        if left_open_as:
            port.set_connected(True)
            clock.sleep(1)
        source = open_board(left_open_as or port.address, clock=clock)
        try:
            yield source
        finally:
            source.close()
    finally:
        port.close()
