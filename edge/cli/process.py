"""How a process of ours starts and fails. Nothing here needs the argument parser."""

import io
import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from boards.errors import FecgError

BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
PARSED = "_FECG_PARSED"
_NAME = Path("/proc/self/comm")


def prepare_process() -> None:
    # The matrices here are tiny, and idle workers spin. This must be set before numpy is imported.
    for variable in BLAS_THREADS:
        os.environ.setdefault(variable, "1")
    # A label or a file name that the terminal's encoding lacks must not end a run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it clears up as Ctrl-C does


def describe(error: FecgError | OSError) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


@contextmanager
def short_errors() -> Iterator[None]:
    """A short reason on stderr, never a traceback."""
    try:
        yield
    except (FecgError, OSError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def start_again(parsed: dict[str, Any]) -> None:
    """Replaces this process by the same command line, which is handed its arguments ready parsed.

    The parser takes an eighth of a monitor's memory, and Python cannot unload it. The process keeps its id,
    its name and its open files. This returns only if it cannot be done.
    """
    if sys.platform != "linux":
        return
    with suppress(OSError):
        handed = json.dumps([_NAME.read_bytes().hex(), parsed], default=os.fspath)
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {PARSED: handed})


def already_parsed() -> dict[str, Any] | None:
    """What `start_again` handed over. Child processes do not inherit it."""
    if not (handed := os.environ.pop(PARSED, None)):
        return None
    name, parsed = json.loads(handed)
    with suppress(OSError):
        _NAME.write_bytes(bytes.fromhex(name).rstrip(b"\n"))
    return dict(parsed)
