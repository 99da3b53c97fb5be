"""Reports on request. Each is made by `fecg report` in a process of its own, so that drawing neither
stays in the daemon's memory nor competes with acquisition for the interpreter."""

import asyncio
import contextlib
import os
import sys
import tempfile
from pathlib import Path

from boards.errors import FecgError

TIMEOUT_S = 600  # a whole night, on a Pi that is also monitoring
NICENESS = 4  # acquisition comes first; much more, and a busy machine would starve the report
_FECG = (sys.executable, "-P", "-c", "from edge.cli.app import main; main()")


async def make_report(folder: Path) -> bytes:
    with tempfile.TemporaryDirectory(prefix="fecg-report-") as scratch:
        path = Path(scratch) / "report.pdf"
        process = await asyncio.create_subprocess_exec(
            *(*_FECG, "report", str(folder.resolve()), "--out", str(path)),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
        )
        try:
            with contextlib.suppress(AttributeError, OSError):  # Windows has no niceness
                os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
            _, errors = await asyncio.wait_for(process.communicate(), TIMEOUT_S)
        except TimeoutError:
            raise FecgError("The report took too long. Run `fecg report` on the run's folder.") from None
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        if process.returncode:
            lines = errors.decode(errors="replace").strip().splitlines() or ["it was stopped"]
            raise FecgError(f"No report: {lines[-1].removeprefix('error: ')}")
        return path.read_bytes()
