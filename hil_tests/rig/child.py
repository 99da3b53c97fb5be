"""Runs the process under test, and gathers its readings."""

import json
import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from pathlib import Path

from boards.errors import FecgError
from hil_tests.rig.reading import Reading

WAKE_S = 0.5


def readings(
    command: str, source: str, out: Path, model: str, backend: str | None, patience_s: float
) -> Generator[Reading | None, None, None]:
    """Until the process ends, with None whenever it is quiet. Closing the iterator kills the process."""
    ours, theirs = os.pipe()
    options = [str(theirs), source, str(out), model, backend or ""]
    # Started by systemd, the benchmark must not have its daemon speak for it.
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
    with os.fdopen(ours, "rb", buffering=0) as pipe, tempfile.TemporaryFile() as log:
        with os.fdopen(theirs, "wb"):
            process = subprocess.Popen(
                [sys.executable, "-m", "hil_tests.rig.probe", command, *options],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                pass_fds=[theirs],
                env=environment,
            )
        try:
            heard_at, unfinished = time.monotonic(), b""
            while True:
                if select.select([pipe], [], [], WAKE_S)[0]:
                    if not (more := pipe.read(2**16)):
                        break
                    *lines, unfinished = (unfinished + more).split(b"\n")
                    yield from (Reading(**json.loads(line)) for line in lines)
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > patience_s:
                    raise FecgError(f"`fecg {command}` gave no result for {patience_s:g} s, and was stopped.")
                else:
                    yield None
            if status := process.wait():
                log.seek(0)
                said = log.read().decode(errors="replace").strip().rpartition("\n")[2].removeprefix("error: ")
                raise FecgError(
                    f"`fecg {command}` failed: {said if status > 0 else f'signal {-status} ended it'}"
                )
        finally:
            process.kill()
            process.wait()
