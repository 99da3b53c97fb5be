"""A job run on another machine: it goes as a zip on ssh's input, and the result comes back on its output.

The target needs the device install and nothing else, and keeps nothing. Run as a module, this is its end.
"""

import io
import shutil
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.cli.running import new_app, run
from edge.models.backends import BACKENDS
from edge.models.manifest import read_model
from firmware_bridge.blocks import StreamInfo
from hil_tests.bench.job import Job
from hil_tests.bench.measure import measure
from hil_tests.bench.result import Bench
from hil_tests.rig.signals import RigSignal
from hil_tests.verdict.stored import from_json, to_json

SSH_OPTIONS = ("-T", "-o", "ConnectTimeout=30", "-o", "ServerAliveInterval=30")
SSH_FAILED = 255
ARRAYS = ("samples", "lead_off", "reference_s")
ORDER = "order.json"


@dataclass(frozen=True)
class Order:
    """A job without its arrays and files."""

    names: tuple[str, ...]
    infos: tuple[StreamInfo, ...]
    models: tuple[str, ...]
    backends: tuple[str, ...]
    live_s: float
    wire: tuple[str, ...] | None


def measure_over_ssh(job: Job, target: str, python: str, config: Path | None) -> Bench:
    """The target's shell reads `python`, so it may begin with `~`. Progress there shows here."""
    if not (ssh := shutil.which("ssh")):
        raise FecgError("--ssh needs the ssh program. Install an OpenSSH client.")
    options = [*SSH_OPTIONS, *(("-F", str(config)) if config else ())]
    command = [ssh, *options, "--", target, f"{python} -m hil_tests.bench.remote"]
    done = subprocess.run(command, input=pack(job), stdout=subprocess.PIPE, check=False)
    if done.returncode == SSH_FAILED:
        raise FecgError(
            f"{target}: ssh could not connect, or lost the connection. Try `ssh {target}` by itself."
        )
    if done.returncode:
        raise FecgError(
            f"{target}: the benchmark failed there, for the reason above. If fecg-edge is not installed for "
            f"`{python}`, name the right one with --ssh-python."
        )
    # A login script may print before the result does.
    return from_json(Bench, done.stdout.strip().rpartition(b"\n")[2], f"the answer from {target}")


def pack(job: Job) -> bytes:
    packed, models = io.BytesIO(), list(job.models)
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for number, path in enumerate(map(Path, job.models)):
            if path.suffix.lower() in (backend.suffix for backend in BACKENDS.values()):
                read_model(path)
                models[number] = f"{number}/{path.name}"
                archive.write(path, models[number])
        for number, signal in enumerate(job.signals):
            with archive.open(f"{number}.npz", "w", force_zip64=True) as file:
                np.savez(file, **{name: getattr(signal, name) for name in ARRAYS})
        names, infos = zip(*((signal.name, signal.info) for signal in job.signals), strict=True)
        archive.writestr(
            ORDER, to_json(Order(names, infos, tuple(models), job.backends, job.live_s, job.wire))
        )
    return packed.getvalue()


def unpack(packed: bytes, folder: Path) -> Job:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        order = from_json(Order, archive.read(ORDER), "the job sent to the target")
        models = [archive.extract(m, folder) if m in archive.namelist() else m for m in order.models]
        signals = []
        for number, (name, info) in enumerate(zip(order.names, order.infos, strict=True)):
            with np.load(io.BytesIO(archive.read(f"{number}.npz"))) as arrays:
                signals.append(RigSignal(name, info, *(arrays[array] for array in ARRAYS)))
    wire = (order.wire[0], order.wire[1]) if order.wire else None
    return Job(tuple(signals), tuple(models), order.backends, order.live_s, wire)


def serve() -> None:
    # In the folder that ssh starts in, because /tmp is memory on some systems and real runs go to a disk.
    with tempfile.TemporaryDirectory(prefix=".fecg-bench-", dir=Path.cwd()) as folder:
        bench = measure(unpack(sys.stdin.buffer.read(), Path(folder)), Path(folder))
    print(f"\n{to_json(bench)}")


if __name__ == "__main__":
    app = new_app("The target's end of `python -m hil_tests bench --ssh`.")
    app.command()(serve)
    run(app, "python -m hil_tests.bench.remote")
