"""The folder that `--out` names. One batch at a time writes in it."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from boards.errors import FecgError
from edge.runs import SavedRun, layout, open_run


def analyses(out: Path, warn: Callable[[str], None] = lambda warning: None) -> list[SavedRun]:
    """The analyses in `out`, oldest first. Runs of the monitor are not among them."""
    found = []
    for folder in sorted(summary.parent for summary in out.glob(f"*/{layout.SUMMARY}")):
        try:
            if not folder.is_symlink() and ((run := open_run(folder)).recording or not run.started):
                found.append(((folder / layout.RATES).stat().st_mtime_ns, run))
        except (FecgError, OSError) as error:
            warn(f"{folder.name} is left out of the table. {error}")
    return [run for _, run in sorted(found, key=lambda pair: pair[0])]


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
