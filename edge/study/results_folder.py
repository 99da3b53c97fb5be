"""The folder that `--out` names. One batch at a time writes in it."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from boards.errors import FecgError


@contextmanager
def writing_in(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FecgError(
            f"{out}: cannot write results here ({error.strerror}). Name another folder with --out."
        ) from error


@contextmanager
def sole_writer(out: Path, on_wait: Callable[[], None]) -> Iterator[bool]:
    """Waits until no other batch writes in `out`. The system frees the lock however its holder ends.

    Gives False where a folder cannot be locked, as on Windows and on some network disks.
    """
    with writing_in(out):
        out.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    descriptor, locked = os.open(out, os.O_RDONLY), False
    try:
        with suppress(OSError):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            locked = True
        yield locked
    finally:
        os.close(descriptor)
