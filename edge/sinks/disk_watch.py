"""Warns before the disk is full and, if a limit is set, removes the oldest finished runs."""

import logging
import math
import shutil
import time
from pathlib import Path

from edge.runs import SavedRun, layout, list_runs
from edge.sinks.sink import Run, Update

log = logging.getLogger(__name__)

CHECK_EVERY_S = 60
WARN_HOURS = 24  # whoever looks at the page once a day is told in time
MIN_FREE_BYTES = 500e6  # the system needs room too, however slow the stream
ABANDONED_S = 3600.0  # a run that was cut off counts as finished once nothing has written to it for this long


def bytes_per_hour(leads: int = 4, rate_hz: float = 1000.0) -> float:
    """The raw signal, the two waveforms and the tables."""
    return 3600 * (5 * leads * rate_hz + 500 * 8 + 200)


class DiskWatch:
    """A sink of its own, so that removing a large run never holds up saving. It may serve many runs."""

    accepts_batches = True

    def __init__(self, root: Path, limit_bytes: float = math.inf) -> None:
        self.warning: str | None = None
        self._root, self._limit_bytes = root, limit_bytes
        self._bytes_per_hour = bytes_per_hour()
        self._latest: Path | None = None
        self._checked: tuple[float, float] | None = None

    def open(self, run: Run) -> None:
        self._bytes_per_hour = bytes_per_hour(run.info.leads, run.info.rate_hz)
        self._latest, self._checked = run.folder or self._latest, None

    def write(self, update: Update) -> None:
        # The signal's minutes count too, because a replay fills the disk faster than the clock runs.
        minute = time.monotonic() // CHECK_EVERY_S, update.status.time_s // CHECK_EVERY_S
        if minute != self._checked:
            self._checked = minute
            self.check()

    def close(self) -> None:
        pass

    def check(self) -> None:
        over_limit = self._keep_to_limit() if math.isfinite(self._limit_bytes) else None
        warning = self._low_space() or over_limit
        before, self.warning = self.warning, warning
        if warning and not before:
            log.warning("%s", warning)

    def _low_space(self) -> str | None:
        root = self._root.absolute()
        free = shutil.disk_usage(next(path for path in (root, *root.parents) if path.exists())).free
        hours = free / self._bytes_per_hour
        if hours >= WARN_HOURS and free >= MIN_FREE_BYTES:
            return None
        room = f"about {hours:.0f} h" if hours >= 1 else "less than an hour"
        return f"The disk is nearly full: there is room for {room} of recording. Move earlier runs off it."

    def _keep_to_limit(self) -> str | None:
        """Only monitored runs count or go: an analysis, a link or any other file is the user's own."""
        runs = [run for run in list_runs(self._root) if run.started]
        sizes = {run.folder: _size(run.folder) for run in runs}
        used = sum(sizes.values())
        for run in reversed(runs[1:]):  # the newest stays, so that its report can still be fetched
            if used > self._limit_bytes and run.folder != self._latest and _is_finished(run) and _remove(run):
                used -= sizes[run.folder]
        if used <= self._limit_bytes:
            return None
        return (
            f"The runs take more than the limit of {self._limit_bytes / 1e9:g} GB, and none can be removed."
        )


def _size(folder: Path) -> int:
    size = 0
    try:
        for path in folder.rglob("*"):
            size += path.lstat().st_size
    except FileNotFoundError:  # a draft was renamed, or another monitor removed the run
        pass
    return size


def _is_finished(run: SavedRun) -> bool:
    """An incomplete run may be another monitor's, which adds rows of rates even while its link is down."""
    try:
        return run.complete or time.time() - (run.folder / layout.RATES).stat().st_mtime > ABANDONED_S
    except OSError:
        return False


def _remove(run: SavedRun) -> bool:
    """The summary goes last, so that a removal which is cut off is taken up again."""
    try:
        for path in list(run.folder.iterdir()):
            if path.name != layout.SUMMARY and not path.is_dir():
                path.unlink()
        shutil.rmtree(run.folder)
    except OSError:
        return not run.folder.exists()
    log.info("Removed %s, the oldest finished run, to keep to max_disk_gb.", run.folder)
    return True
