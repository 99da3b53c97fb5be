"""Saves a live run. When the disk fails it says so, keeps trying, and never stops the monitoring."""

import errno
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from boards.errors import FecgError
from edge.runs.events import EventKind
from edge.runs.files import claim_folder
from edge.runs.participant import Participant
from edge.runs.writer import RunWriter
from edge.sinks.sink import Run, Update

SYNC_EVERY_S = 0.7  # every third update at four a second, and every update at one
RECOVERED_AFTER_S = 5.0  # small writes still fit a full disk's half-used blocks, so one success proves little
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class RunFolderSink:
    accepts_batches = True

    def __init__(
        self, root: Path, started: datetime, clock: Callable[[], float] = time.monotonic, suffix: str = ""
    ) -> None:
        """The folder is named by `started`, and then `suffix`."""
        self.folder: Path | None = None
        self.error: str | None = None
        """Why the run is not being saved just now."""
        self.lost_some = False
        self.end_s: float | None = None
        """Set before closing, it takes what came from this time on out of the run."""
        self._root, self._started, self._clock, self._suffix = root, started, clock, suffix
        self._writer: RunWriter | None = None
        self._synced_at = self._failed_at = clock()
        self._at_start(self._claim)

    def open(self, run: Run) -> None:
        self._run = run
        self._at_start(self._opened)

    def write(self, update: Update) -> None:
        now = self._clock()
        try:
            writer = self._opened()
            writer.participant = Participant(update.status.participant, update.status.week)
            for event in update.events:
                if event.kind == EventKind.CLOCK_SET:
                    writer.started = self._started = self._started + timedelta(seconds=float(event.note))
            try:
                writer.add(update.results, update.events, update.blocks)
            finally:
                if now - self._synced_at >= SYNC_EVERY_S:
                    self._synced_at = now
                    writer.sync()
        except Exception as error:
            self._fail(error)
            if not isinstance(error, OSError):
                raise
        else:
            if update.blocks and now - self._failed_at >= RECOVERED_AFTER_S:
                self.error = None

    def close(self) -> None:
        try:
            if self._writer:
                self._writer.close(self.end_s)
        except OSError as error:
            self._fail(error)

    def _claim(self) -> Path:
        if self.folder is None:
            self.folder = claim_folder(self._root, f"{self._started:%Y-%m-%d_%H-%M-%S}{self._suffix}")
        return self.folder

    def _opened(self) -> RunWriter:
        if self._writer is None:
            run = self._run
            self._writer = RunWriter(
                self._claim(),
                source=run.source,
                model=run.model,
                info=run.info,
                started=self._started,
                origin=run.origin,
                model_sha256=run.model_sha256,
                twins_expected=run.twins_expected,
            )
        return self._writer

    def _at_start(self, step: Callable[[], object]) -> None:
        """A full disk is no reason not to monitor. Any other fault is one of set-up, best mended now."""
        try:
            step()
        except OSError as error:
            if error.errno not in DISK_FULL:
                raise FecgError(
                    f"{self._root}: cannot save runs here ({error.strerror}). Name another folder with --out."
                ) from error
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self.error = getattr(error, "strerror", None) or str(error)
        self.lost_some, self._failed_at = True, self._clock()
