"""The operating system, the serial ports and the disk."""

import os
import platform
import shutil
import stat
import struct
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from edge.daemon.doctor.finding import Diagnosis
from edge.sinks.disk_watch import bytes_per_hour

A_NIGHT_H = 12
UNDER_VOLTAGE = "sys/class/hwmon/hwmon*/in0_lcrit_alarm"  # a Pi's firmware sets it
PI_MODEL = "sys/firmware/devicetree/base/model"


def check_system(root: Path = Path("/"), bits: int = 8 * struct.calcsize("P")) -> Iterator[Diagnosis]:
    """The interpreter's width is what counts: 32-bit Pi OS runs on a 64-bit kernel, and reports aarch64."""
    model = (root / PI_MODEL).read_text().strip("\0\n") if (root / PI_MODEL).is_file() else platform.machine()
    detail = (
        f"{platform.system()} {platform.release()} on {model}, {bits}-bit Python {platform.python_version()}"
    )
    if bits == 64:
        yield Diagnosis("System", "ok", detail)
    else:
        yield Diagnosis("System", "warn", detail, "onnxruntime has no 32-bit build. Install the 64-bit OS.")
    for alarm in root.glob(UNDER_VOLTAGE):
        if alarm.with_name("name").read_text().strip() == "rpi_volt" and alarm.read_text().strip() == "1":
            remedy = "This slows the Pi and drops USB devices. Use a stronger battery or a shorter cable."
            yield Diagnosis("Power", "warn", "the supply voltage is too low", remedy)


def serial_ports() -> list[str]:
    from serial.tools import list_ports

    return sorted(port.device for port in list_ports.comports() if port.vid is not None)


def check_ports(ports: Sequence[str]) -> Iterator[Diagnosis]:
    if not ports:
        yield Diagnosis("Serial", "ok", "no USB serial port is plugged in")
    for port in ports:
        if os.name != "posix" or os.access(port, os.R_OK | os.W_OK):
            yield Diagnosis("Serial", "ok", f"{port} may be opened")
        elif not Path(port).exists():
            yield Diagnosis("Serial", "FAIL", f"{port} is not there", "Plug the board in; see `fecg scan`.")
        else:
            yield Diagnosis("Serial", "FAIL", f"no permission to open {port}", _port_remedy(Path(port)))


def _port_remedy(port: Path) -> str:
    status = port.stat()
    if status.st_gid == 0 or not status.st_mode & stat.S_IWGRP:
        return "It belongs to root alone. Give it to the group dialout with a udev rule."
    try:
        group = port.group()
    except KeyError:
        group = str(status.st_gid)
    return f"Run `sudo usermod -aG {group} $USER`, then log in again."


def check_disk(out: Path) -> Diagnosis:
    try:
        folder = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(4096))
            os.fsync(probe.fileno())
    except OSError as error:
        remedy = "Make room, or name another folder with --out."
        return Diagnosis("Disk", "FAIL", f"cannot save runs in {out}: {error.strerror}", remedy)
    free = shutil.disk_usage(folder).free
    hours = free / bytes_per_hour()
    detail = f"{free / 1e9:.1f} GB free for {out}: about {hours:.0f} h of four leads at 1 kHz"
    if hours >= A_NIGHT_H:
        return Diagnosis("Disk", "ok", detail)
    return Diagnosis("Disk", "warn" if hours >= 1 else "FAIL", detail, "Move earlier runs off this disk.")
