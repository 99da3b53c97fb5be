"""Reports on request. Each is made in a process of its own, so that drawing neither
stays in the daemon's memory nor competes with acquisition for the interpreter."""

import asyncio
import contextlib
import os
import sys
from pathlib import Path

from boards.errors import FecgError
from edge.runs import SavedRun, open_run

TIMEOUT_S = 600  # a whole night, on a Pi that is also monitoring
NICENESS = 4  # acquisition comes first; much more, and a busy machine would starve the report
_REPORT = (sys.executable, "-P", "-m", __name__)


async def make_report(run: SavedRun) -> bytes:
    """The run's folder may be a temporary copy, so the process is also told where the corrections are."""
    process = await asyncio.create_subprocess_exec(
        *(*_REPORT, run.folder.resolve(), str(run.corrections_path)),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        with contextlib.suppress(AttributeError, OSError):  # Windows has no niceness
            os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
        pdf, errors = await asyncio.wait_for(process.communicate(), TIMEOUT_S)
    except TimeoutError:
        raise FecgError("The report took too long. Run `fecg report` on the run's folder.") from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode:
        lines = errors.decode(errors="replace").strip().splitlines() or ["it was stopped"]
        raise FecgError(f"No report: {lines[-1]}")
    return pdf


if __name__ == "__main__":
    from edge.report import report_bytes

    try:
        sys.stdout.buffer.write(report_bytes(open_run(sys.argv[1], Path(sys.argv[2]))))
    except FecgError as error:
        sys.exit(str(error))
